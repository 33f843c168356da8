"""Images, against published simulations, the published matrix, pyEIT and real chests."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import io, ndimage

import vagus
from vagus_eit._body import BODIES
from vagus_eit._forward import solve
from vagus_eit._matrix import SHIPPED_SETTINGS, matrix_for
from vagus_eit._protocol import DRIVE, SENSE, from_half
from vagus_eit._training import noise_figure_of, train
from vagus_eit.merit import figures_of_merit

MATRIX = "eit/greit/greit_v1_circle_32x32x208.npy"


def of_voltages(frames, rate_hz=13):
    return vagus.Recording({"voltages": vagus.Signal(frames, rate_hz)})


def greit(recording, **parameters):
    return vagus.make_step("greit", **parameters).process(recording)


def likeness(first, second):
    return np.corrcoef(first.ravel(), second.ravel())[0, 1]


@pytest.fixture(scope="module")
def tidal(measure):
    return lambda recording, **how: measure("tidal-image", greit(recording, **how))["tidal_image"]


@pytest.fixture(scope="module")
def tank(data):
    """The published simulation: the empty tank's frame, then one for each target, and (x, y)."""
    arrays = io.loadmat(data / "eit" / "greit" / "sim_radmove_homog.mat")
    rotating = np.argsort(np.lexsort((SENSE, DRIVE)))  # there, each drive's sensing pairs ascend
    frames = np.hstack([arrays["vh"], arrays["vi"]]).T[:, rotating]
    return frames, arrays["xyzr_pt"][:2].T * [-1, 1]


def tank_merit(tank, **parameters):
    images = greit(of_voltages(tank[0]), reference_frames=1, compensate=False, **parameters)
    targets = images.signal("eit").samples[1:]
    return figures_of_merit(targets * np.sign(targets[0].sum()), tank[1])


def test_the_forward_model_gives_the_published_tank_voltages(tank):
    ours = from_half(solve(BODIES["circle"]).voltages)
    assert_allclose(ours / ours.mean(), tank[0][0] / tank[0][0].mean(), rtol=0.02)


def test_figures_of_merit_match_the_published_matrix(data, tank):
    ours, published = tank_merit(tank, shape="circle"), tank_merit(tank, matrix=data / MATRIX)
    print(f"\n{'mean ± SD':20}{'ours':>16}{'published':>16}")
    for name in ours:
        cells = (
            f"{abs(each[name]).mean():.3f} ± {each[name].std():.3f}" for each in (ours, published)
        )
        print(f"{name:20}" + "".join(f"{cell:>16}" for cell in cells))
    for name in ("position_error", "resolution", "ringing"):
        assert abs(ours[name]).mean() <= abs(published[name]).mean(), name


def test_figures_of_merit_of_a_disc():
    centres = BODIES["circle"].pixel_centres()
    image = 1.0 * (np.linalg.norm(centres - [0.25, 0], axis=2) < 0.3)
    image[16, 2] = -0.1 * image.sum()
    found = {name: value[0] for name, value in figures_of_merit([image], [[0.35, 0]]).items()}
    expected = [1, 0.1, 0.1, 0.3, 0]
    assert list(found.values()) == pytest.approx(expected, abs=0.01)


@pytest.mark.parametrize("goal", [0.5, 1.0])
def test_noise_figure_by_adding_noise(tank, goal):
    weights = matrix_for("circle", goal, 1).weights[BODIES["circle"].inside()]
    signal = tank[0][1] / tank[0][0] - 1
    noise = np.random.default_rng(0).normal(size=(208, 2000))
    in_image = abs(weights @ signal).mean() / (weights @ noise).std(axis=1).mean()
    assert abs(signal).mean() / in_image == pytest.approx(goal, rel=0.03)
    assert noise_figure_of(weights, signal) == pytest.approx(goal, rel=0.03)


def test_the_shipped_matrix_is_what_training_gives():
    trained, shipped = train(*SHIPPED_SETTINGS), matrix_for(*SHIPPED_SETTINGS)
    # Triangulating points on a circle has ties, which libraries may break differently.
    assert likeness(trained.weights, shipped.weights) > 0.9999
    assert likeness(trained.covariance, shipped.covariance) > 0.9999


@pytest.mark.parametrize("number", ["001", "004"])
def test_an_adult_has_two_separate_lungs(data, tidal, number):
    recording = vagus.read(data / "eit" / "adult" / f"vivo150905_t1_{number}.get", rate_hz=13)
    image = tidal(recording, electrode_direction="anticlockwise")
    parts, count = ndimage.label(image > image.max() / 2)
    assert count == 2
    right, left = sorted(column for _, column in ndimage.center_of_mass(image, parts, [1, 2]))
    assert right < 13 < 18 < left
    assert image[:, :16].sum() > image[:, 16:].sum() > 0


@pytest.mark.parametrize("pig", [1, 2, 3])
def test_the_left_share_falls_with_a_left_injury(data, measure, pig):
    files = (data / "eit" / "left-lung-injury" / f"{pig}-{s}.RAW" for s in ("control", "injury"))
    before, after = (measure("ventilation", vagus.read(f, rate_hz=1))["left_share"] for f in files)
    assert 0.05 < before - after < 0.2


def test_electrode_settings_mirror_and_turn_the_image(adult, tidal):
    image = tidal(adult)
    assert likeness(tidal(adult, electrode_direction="anticlockwise"), image[:, ::-1]) > 0.999
    assert likeness(tidal(adult, electrode_offset=8), image[::-1, ::-1]) > 0.999
    round_image = tidal(adult, shape="circle")
    assert (
        likeness(tidal(adult, shape="circle", electrode_offset=4), np.rot90(round_image, -1))
        > 0.999
    )


def test_bad_channels_leave_no_streak(data, tidal):
    recording = vagus.read(data / "eit" / "bad-channels" / "1007_c3.get", rate_hz=13)
    streaked, mended = tidal(recording, compensate=False), tidal(recording)
    assert streaked.min() < -0.12 * streaked.max()
    assert mended.min() > -0.08 * mended.max()
    profile = mended.sum(axis=0)
    assert profile[14:18].min() < 0.7 * min(profile[:14].max(), profile[18:].max())


@pytest.mark.parametrize("fault", ["noisy", "dead", "stuck", "missing", "near zero"])
@pytest.mark.parametrize("electrode", [0, 5, 11])
def test_a_failed_electrode_is_found_and_made_up_for(adult, frames, tidal, fault, electrode):
    pairs = [electrode, (electrode - 1) % 16]
    hit = np.isin(DRIVE, pairs) | np.isin(SENSE, pairs)
    spoiled, mean = frames.copy(), frames[:, hit].mean(axis=0)
    noise = np.random.default_rng(electrode).normal(size=spoiled[:, hit].shape)
    spoiled[:, hit] = {
        "noisy": mean * (1 + 0.15 * noise),
        "dead": 0,
        "stuck": mean,
        "missing": np.nan,
        "near zero": frames[:, hit] - 0.97 * mean,
    }[fault]
    found = greit(of_voltages(spoiled)).meta["bad_channels"]
    assert np.isin(np.flatnonzero(hit), found).mean() > 0.8
    assert len(found) <= hit.sum() + 10
    assert likeness(tidal(of_voltages(spoiled)), tidal(adult)) > 0.9


def test_gains_cancel_and_gaps_stay(adult, frames):
    scaled = 1000.0 * frames.astype(float)
    scaled[200:210] = np.nan
    images = greit(of_voltages(scaled), reference_frames=100).signal("eit")
    assert images.valid.sum() == 740
    whole = greit(adult, reference_frames=100).signal("eit")
    assert_allclose(images.samples[300], whole.samples[300], atol=0.01)


def test_frames_that_lack_only_the_first_channel_are_kept(frames):
    lacking = frames.copy()
    lacking[5, 0] = np.nan
    result = greit(of_voltages(lacking), compensate=False)
    assert result.meta["bad_channels"] == [0]
    assert np.isfinite(result.signal("eit").samples).all()


def test_a_uniform_rise_of_one_percent_is_one(frames):
    images = greit(of_voltages([frames[0], 1.01 * frames[0]]), reference_frames=1).signal("eit")
    assert images.samples[1][BODIES["thorax"].inside()].mean() == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("shape", ["thorax", "circle"])
def test_pyeit_shows_the_same_chest(data, tidal, shape):
    pytest.importorskip("pyeit")
    neonate = vagus.read(data / "eit" / "neonate" / "P04P-1016.get")
    ours, theirs = tidal(neonate, shape=shape), tidal(neonate, shape=shape, engine="reference")
    assert likeness(ours, theirs) > 0.7
    assert likeness(ours, theirs) > max(
        likeness(ours, theirs[::-1]), likeness(ours, theirs[:, ::-1])
    )


def test_what_cannot_be_imaged_is_refused(tmp_path, adult, frames):
    for samples, reason in [
        (np.ones(50), "208 voltages"),
        (np.full((5, 208), np.nan), "no valid frame"),
        (frames * (DRIVE < 4), "Over half"),
    ]:
        with pytest.raises(vagus.VagusError, match=reason):
            greit(of_voltages(samples))
    np.save(tmp_path / "small.npy", np.ones((3, 3)))
    with pytest.raises(vagus.VagusError, match="32 x 32 x 208"):
        greit(adult, matrix=tmp_path / "small.npy")
