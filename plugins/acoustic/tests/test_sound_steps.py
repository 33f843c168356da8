"""``mfcc``, ``sound-features`` and ``spectrogram``, against librosa and known sounds."""

import subprocess
import sys

import attrs
import numpy as np
import pytest
from scipy import stats

import vagus
from vagus_acoustic import _kernels, _melodic
from vagus_acoustic._frames import Grid
from vagus_acoustic._mfcc import Mfcc
from vagus_acoustic._sound_features import SoundFeatures
from vagus_acoustic._spectrogram import Spectrogram

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

RATE = 4000
TIME = np.arange(6 * RATE) / RATE
NOISE = np.random.default_rng(0).normal(size=len(TIME)) * (1.2 + np.sin(TIME * 3))
STEPS = [Mfcc(deltas=2), SoundFeatures(), Spectrogram(), Spectrogram(scale="mel")]


def extract(step, x, rate=RATE, windows=None, columns=None):
    recording = vagus.Recording({"audio": vagus.Signal(x, rate)})
    windows = windows or vagus.Windows([0], max(len(x) / rate, 1))
    return step.extract(recording, windows, columns or step.columns())


def assert_same(ours, theirs, tolerance=1e-4):
    assert ours.keys() == theirs.keys()
    for name in ours:
        scale = np.nanmax(np.abs(theirs[name]), initial=0)
        np.testing.assert_allclose(ours[name], theirs[name], atol=tolerance * scale, err_msg=name)


def test_mfcc_is_librosas():
    librosa = pytest.importorskip("librosa")
    settings = {"n_mfcc": 13, "n_mels": 26, "n_fft": 512, "hop_length": 128, "center": False}
    expected = librosa.feature.mfcc(y=NOISE, sr=RATE, **settings)
    found = extract(Mfcc(deltas=1, statistics=("mean", "std", "median", "max")), NOISE)
    for k, curve in enumerate(expected):
        names = [f"audio_mfcc{k}_{each}" for each in ("mean", "median", "max", "delta_std")]
        wanted = [curve.mean(), np.median(curve), curve.max(), np.diff(curve).std()]
        assert [found[name][0] for name in names] == pytest.approx(wanted, abs=1e-4)


@pytest.mark.parametrize("step", STEPS)
def test_engines_agree_on_overlapping_windows_with_a_gap(step):
    pytest.importorskip("librosa")
    x, windows = NOISE.copy(), vagus.Windows([0, 1, 2.5], 3)
    x[9000:9500] = np.nan
    reference = attrs.evolve(step, engine="reference")
    assert_same(extract(step, x, windows=windows), extract(reference, x, windows=windows))


@pytest.mark.parametrize("after", [NOISE, 1e-6 * np.tile(NOISE[:128], 200), NOISE * np.nan])
@pytest.mark.parametrize("shortest_s", [0.128, 1])
def test_mean_and_spread_are_the_same_beside_other_statistics(after, shortest_s):
    x = np.append(NOISE[:8000], after)
    windows = vagus.Windows([0, 0.5, 1, 3, 4], [shortest_s, 1, 3, 2, 9])
    alone = extract(Mfcc(), x, windows=windows)
    beside = extract(Mfcc(statistics=("mean", "std", "max")), x, windows=windows)
    for name, values in alone.items():
        np.testing.assert_allclose(values, beside[name], atol=1e-10, rtol=0, err_msg=name)


@pytest.mark.parametrize("step", STEPS[:2])
def test_one_column_alone_has_the_same_values(step):
    whole = extract(step, NOISE[:8000])
    for column in step.columns()[::7]:
        assert_same(extract(step, NOISE[:8000], columns=[column]), {column: whole[column]}, 1e-9)


@pytest.mark.parametrize("step", STEPS[:2])
def test_nothing_outside_a_window_counts(step):
    windows, other = vagus.Windows([0, 2], 2), NOISE.copy()
    other[: 2 * RATE] *= 50
    first, second = (extract(step, x, windows=windows) for x in (NOISE, other))
    assert_same({n: v[1:] for n, v in first.items()}, {n: v[1:] for n, v in second.items()}, 1e-9)


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("x", [np.zeros(8000), np.full(8000, 0.3), np.full(8000, np.nan), []])
def test_silence_gives_missing_features(step, x):
    assert all(np.isnan(values).all() for values in extract(step, np.array(x)).values())


@pytest.mark.parametrize("step", STEPS[:2])
def test_a_short_or_mostly_invalid_window_is_missing(step):
    for x in (NOISE[:300], np.where(TIME < 2, NOISE, np.nan)):
        assert np.isnan(list(extract(step, x).values())).all()


@pytest.mark.parametrize("step", STEPS[:2])
def test_gain_changes_only_loudness_and_flux(step):
    columns = [name for name in step.columns() if "flux" not in name and "mfcc0_mean" not in name]
    assert_same(extract(step, NOISE / 1000, columns=columns), extract(step, NOISE, columns=columns))


@pytest.mark.parametrize("rate", [25, 1000, 11025, 44100])
@pytest.mark.parametrize("step", STEPS[:2])
def test_any_rate_works(step, rate):
    x = np.random.default_rng(rate).normal(size=max(2 * rate, 1000))
    values = np.array(list(extract(step, x, rate).values()))
    assert not np.isinf(values).any()
    assert np.isfinite(values).mean() > (0.5 if rate < RATE else 0.999)


def test_there_are_405_sound_features():
    families = [name.split("_")[1] for name in set(SoundFeatures().columns())]
    counts = {family: families.count(family) for family in families}
    assert counts == {"spectral": 125, "cepstral": 130, "melodic": 150}


def test_no_sound_feature_is_constant_or_a_copy_on_real_lungs(data):
    soundfile = pytest.importorskip("soundfile")
    sounds = [soundfile.read(file) for file in sorted((data / "kauh").rglob("E*.wav"))[::10]]
    table = np.hstack([list(extract(SoundFeatures(), *sound).values()) for sound in sounds])
    assert (table.std(axis=1) > 0).all()
    assert len(np.unique(stats.zscore(table, axis=1).round(6), axis=0)) == 405


@pytest.mark.parametrize("pitch_hz", [70, 220, 440, 900, 1500])
def test_a_wheeze_has_its_pitch(pitch_hz):
    harmonics = [np.sin(2 * np.pi * k * pitch_hz * TIME) / k for k in (1, 2) if k * pitch_hz < 1900]
    found = extract(SoundFeatures(statistics=("median",)), sum(harmonics) + 0.002 * NOISE)
    assert found["audio_melodic_pitch_median"] == pytest.approx(pitch_hz, rel=0.005)
    assert found["audio_melodic_voicing_median"] > 0.98
    assert found["audio_melodic_inharmonicity_median"] < 0.1


def test_the_high_pass_finds_a_faint_wheeze_over_a_loud_rumble():
    x = np.sin(2 * np.pi * 83 * TIME) + 0.02 * np.sin(2 * np.pi * 700 * TIME)
    found = extract(SoundFeatures(statistics=("median",)), x)
    assert found["audio_melodic_pitch_median"] == pytest.approx(83, rel=0.02)
    assert found["audio_melodic_high_pitch_median"] == pytest.approx(700, rel=0.01)


def test_white_noise_has_a_level_spectrum_and_no_voice():
    found = extract(SoundFeatures(statistics=("mean",)), NOISE)
    expected = {
        "centroid": 1000,
        "spread": 2000 / np.sqrt(12),
        "kurtosis": -1.2,
        "brightness400": 0.8,
        "brightness800_ratio": 1200 / 1900,
        "rolloff75": 1500,
        "rolloff_quartile_ratio": 1 / 3,
        "zero_crossing_rate": 2000,
    }
    for name, value in expected.items():
        assert found[f"audio_spectral_{name}_mean"] == pytest.approx(value, rel=0.02), name
    assert found["audio_melodic_voicing_mean"] < 0.3


def test_rolloff_is_within_half_a_bin_of_librosas():
    librosa = pytest.importorskip("librosa")
    settings = {"n_fft": 1024, "window": "hamming", "center": False, "roll_percent": 0.25}
    expected = librosa.feature.spectral_rolloff(y=NOISE[:1024], sr=RATE, **settings)[0, 0]
    found = extract(SoundFeatures(), NOISE[:1024])["audio_spectral_rolloff25_mean"]
    assert found == pytest.approx(expected, abs=RATE / 1024 / 2)


def test_near_tones_are_rougher_than_distant_ones():
    def roughness(second_hz):
        x = np.sin(2 * np.pi * 500 * TIME) + np.sin(2 * np.pi * second_hz * TIME)
        return extract(SoundFeatures(), x)["audio_spectral_roughness_median"]

    assert roughness(531.25) > 10 * roughness(1000)


@pytest.mark.parametrize(("size", "bins"), [(64, 33), (63, 32), (64, 10)])
def test_tapering_a_spectrum_equals_tapering_its_frame(size, bins):
    frames = NOISE[: 2 * size].reshape(2, size)
    expected = np.fft.rfft(frames * np.hamming(size + 1)[:-1])[:, :bins]
    found = _kernels.magnitudes(np.fft.rfft(frames), size, "hamming", bins)
    np.testing.assert_allclose(found * 0.54 * size, np.abs(expected), atol=1e-12)


@pytest.mark.parametrize("bins", [41, 512, 513, 2001])
def test_kernels_equal_their_plain_forms(bins):
    grid, hz = Grid(RATE, 2 * bins - 1, 100), np.arange(bins) * RATE / (2 * bins - 1)
    magnitude = np.abs(grid.spectra(NOISE[:5000], "hann"))
    magnitude[0] = np.arange(bins) % 2 * np.arange(bins)  # as many peaks as there can be
    for plain, compiled in _kernels.IN_PLACE_OF.items():
        assert_same(compiled(magnitude, hz), plain(magnitude, hz), 1e-10)
    given = (magnitude[1:], hz, grid, "hann", 400.0)
    assert_same(_kernels.melody(*given), _melodic.melody(*given), 1e-8)


@pytest.mark.parametrize(("rate", "seconds"), [(RATE, 40), (11025, 3), (44100, 1)])
def test_mfcc_of_bands_far_below_a_hum_is_librosas(rate, seconds):
    pytest.importorskip("librosa")
    time, buffer = np.arange(rate * seconds) / rate, np.getbufsize()
    x = np.sin(2 * np.pi * 62.5 * time) + 1e-7 * np.random.default_rng(0).normal(size=len(time))
    ours, theirs = (extract(Mfcc(engine=engine), x, rate) for engine in ("fast", "reference"))
    np.testing.assert_allclose(list(ours.values()), list(theirs.values()), atol=1e-5)
    assert np.getbufsize() == buffer


def test_of_equal_peaks_only_twenty_count():
    comb = np.tile([[0.0, 1.0]], 50)
    found = _kernels.partials(comb, np.arange(100.0))
    assert found["irregularity"] == pytest.approx([1 / 20])


@pytest.mark.parametrize("seconds", [1, 6])
def test_the_spectrogram_has_bracets_shape_whatever_the_length(seconds):
    tone = np.sin(2 * np.pi * 500 * TIME[: seconds * RATE])
    (images,) = extract(Spectrogram(), tone).values()
    assert (images.shape, images.dtype) == ((1, 257, 195), np.float32)
    assert images[0, :, 20].argmax() == 64
    assert np.ptp(images) == pytest.approx(100, abs=1e-3)


@pytest.mark.parametrize(
    ("step", "words"),
    [
        (Mfcc(high_hz=1800), "above half the rate of 'audio', 2000 Hz"),
        (Mfcc(low_hz=1200), "low_hz = 1200"),
        (Mfcc(low_hz=100, high_hz=110), "empty"),
        (SoundFeatures(high_hz=1800), "above half the rate"),
        (Spectrogram(), "resample"),
    ],
)
def test_check_names_what_the_rate_cannot_hold(step, words):
    (fault,) = step.check({"audio": 2000.0})
    assert words in fault


def test_mistakes_get_a_message():
    with pytest.raises(vagus.VagusError, match="count = 40"):
        Mfcc(count=40)
    with pytest.raises(vagus.VagusError, match="each once"):
        SoundFeatures(statistics=("mean", "mean"))
    with pytest.raises(vagus.VagusError, match="one channel"):
        extract(Mfcc(), NOISE.reshape(-1, 2))


def test_the_fast_engine_does_not_import_librosa():
    script = (
        "import sys, numpy, vagus; from vagus_acoustic._sound_features import SoundFeatures as S;"
        "x = vagus.Signal(numpy.sin(numpy.arange(4000.0)), 4000);"
        "S().extract(vagus.Recording({'audio': x}), vagus.Windows([0], 1), S().columns());"
        "print('librosa' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "False"
