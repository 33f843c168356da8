import itertools
import zlib

import numpy as np
import pytest

import vagus
from vagus_heartsound import _durations, _viterbi, peaks
from vagus_heartsound._emissions import SHIPPED, SHIPPED_CONVOLUTION
from vagus_heartsound.segmentation import STATES, load_weights


def centres(events, label):
    return (events.onset_s + events.duration_s / 2)[events.label == label]


def found_share(events, s1, s2):
    hits = peaks.matches(s1, centres(events, "S1"), 0.06) + peaks.matches(
        s2, centres(events, "S2"), 0.06
    )
    return hits / (len(s1) + len(s2))


@pytest.mark.parametrize("per_min", [40, 60, 90, 130, 170, 210])
def test_adult_to_newborn_rates_need_no_setting(apply, heart, per_min):
    x, s1, s2 = heart(per_min)
    events = apply("heart-segmentation", x).events["heart_states"]
    assert found_share(events, s1, s2) > 0.95
    assert len(centres(events, "S1")) <= len(s1) + 3
    assert all(
        STATES.index(b) == (STATES.index(a) + 1) % 4 for a, b in itertools.pairwise(events.label)
    )


@pytest.mark.parametrize("method", ["schmidt", "springer"])
@pytest.mark.parametrize("tempo", ["tracked", "autocorrelation"])
def test_published_methods(apply, heart, method, tempo):
    x, s1, s2 = heart(70)
    done = apply("heart-segmentation", x, method=method, tempo=tempo, preset="adult")
    assert found_share(done.events["heart_states"], s1, s2) > 0.9


def test_a_rate_that_doubles_is_followed_across_chunks(apply, heart):
    x, s1, s2 = heart(70, duration_s=70, rate_hz=2000, final_per_min=150)
    assert found_share(apply("heart-segmentation", x, 2000).events["heart_states"], s1, s2) > 0.98


def test_gain_sampling_rate_and_start_change_nothing(apply, heart):
    x, s1, s2 = heart(100, rate_hz=44100)
    events = apply("heart-segmentation", 1e-6 * x + 1e-5, 44100, start_s=7).events["heart_states"]
    assert found_share(events, s1 + 7, s2 + 7) > 0.95


def test_no_state_lies_in_a_gap(apply, heart):
    x, s1, _ = heart(80, duration_s=12)
    x[20000:28000] = np.nan
    events = apply("heart-segmentation", x).events["heart_states"]
    assert not ((events.end_s > 5.001) & (events.onset_s < 6.999)).any()
    assert peaks.matches(s1[s1 > 7.3], centres(events, "S1"), 0.06) == (s1 > 7.3).sum()


def score_of(path, emissions, durations):
    lengths = [(state, len(list(run))) for state, run in itertools.groupby(path)]
    tables = [durations.survival, *[durations.duration] * (len(lengths) - 2), durations.survival]
    lasting = sum(
        table[0, state, length] for table, (state, length) in zip(tables, lengths, strict=True)
    )
    return emissions[np.arange(len(path)), path].sum() + lasting


def every_path(state, left, support, first=True):
    low, high = support[state]
    if left <= high and not first:
        yield [state] * left
    for length in range(1 if first else low, min(high, left - 1) + 1):
        for rest in every_path((state + 1) % 4, left - length, support, False):
            yield [state] * length + rest


@pytest.mark.parametrize("seed", range(5))
def test_the_decoder_finds_the_best_of_all_paths(seed):
    emissions = 2 * np.random.default_rng(seed).normal(size=(18, 4))
    durations = _durations.fixed_tempo(0.45, 0.2)
    cumulative = np.ascontiguousarray(np.pad(emissions.cumsum(axis=0), ((1, 0), (0, 0))).T)
    paths = [path for state in range(4) for path in every_path(state, 18, durations.support[0])]
    best = max(score_of(path, emissions, durations) for path in paths)
    assert score_of(_viterbi.decode(cumulative, *durations), emissions, durations) == pytest.approx(
        best
    )


@pytest.mark.parametrize("frames", [1, 2, 9, 30, 400])
def test_the_decoder_gives_one_path_compiled_or_not(frames, monkeypatch):
    emissions = 2 * np.random.default_rng(frames).normal(size=(frames, 4))
    cumulative = np.ascontiguousarray(np.pad(emissions.cumsum(axis=0), ((1, 0), (0, 0))).T)
    for durations in (_durations.fixed_tempo(0.45, 0.2), _durations.drifting_tempo(35, 230)):
        paths = []
        for forward in (_viterbi._forward, _viterbi.compiled()):
            with monkeypatch.context() as patch:
                patch.setattr(_viterbi, "compiled", lambda forward=forward: forward)
                paths.append(_viterbi.decode(cumulative, *durations))
        np.testing.assert_array_equal(*paths)


def test_damaged_weights_are_refused(tmp_path):
    file = tmp_path / "weights.npz"
    np.savez_compressed(file, **load_weights())
    whole, rng = file.read_bytes(), np.random.default_rng(0)
    for damaged in (
        b"",
        b"text",
        whole[:1000],
        *(
            whole[:at] + rng.bytes(40) + whole[at + 40 :]
            for at in rng.integers(9000, len(whole) - 9000, 20)
        ),
    ):
        file.write_bytes(damaged)
        with pytest.raises(vagus.VagusError, match="fit-segmenter"):
            load_weights(file)
    np.savez(file, **{**load_weights(), "network_prior": np.ones(3)})
    with pytest.raises(vagus.VagusError, match="network_prior"):
        load_weights(file)


@pytest.mark.parametrize("name", ["segmenter.npz", "convolution.npz", "breaths-sprsound-1.npz"])
def test_shipped_weights_never_change(name):
    """Saved models name them and do not hold them."""
    crc32 = {
        "segmenter.npz": 3046088916,
        "convolution.npz": 1231812761,
        "breaths-sprsound-1.npz": 3798466482,
    }
    assert zlib.crc32(SHIPPED.with_name(name).read_bytes()) == crc32[name]


def test_weights_from_before_the_convolution_network_still_serve(apply, heart):
    x = heart(90)[0]
    own, named = (
        apply("heart-segmentation", x, **each).events["heart_states"]
        for each in ({"weights": SHIPPED}, {"method": "network"})
    )
    assert own.onset_s.tolist() == named.onset_s.tolist()
    with pytest.raises(vagus.VagusError, match="only the method convolution"):
        apply("heart-segmentation", x, method="springer", weights=SHIPPED_CONVOLUTION)


def test_the_figure_shades_each_sound(apply, heart):
    done = apply("heart-segmentation", heart(60, duration_s=12)[0])
    figures = {each.name: drawn for each, drawn in vagus.figures(done)}
    shaded = [len(panel.patches) for panel in figures["heart-states"].axes]
    assert shaded == pytest.approx([20, 4], abs=1)
