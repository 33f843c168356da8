import numpy as np
import pytest
from scipy import signal, stats

import vagus
from vagus_quality import _catalogue, _costs
from vagus_quality._bank import Sound, lazy

NOISE = np.random.default_rng(0).normal(size=40000)
TIMES_S = np.arange(40000) / 4000


def features(sound, names=None, **parameters):
    step = vagus.make_step("sound-quality", **parameters)
    columns = [f"audio_{name}" for name in names] if names else step.columns()
    windows = vagus.Windows([sound.start_s], sound.duration_s)
    found = step.extract(vagus.Recording({"audio": sound}), windows, columns)
    return {column.removeprefix("audio_"): values[0] for column, values in found.items()}


def test_the_stored_names_are_those_of_the_code():
    assert _catalogue.family_of() == _catalogue.discover()


def test_families_hold_the_papers_features():
    counts = {"waveform": 41, "wavelet": 20, "pitch": 8, "autocorrelation": 33, "spectrum": 69}
    counts |= {"cepstrum": 115, "envelope": 44, "segmentation": 52, "peaks": 28}
    for family, count in counts.items():
        assert len(vagus.make_step("sound-quality", families=[family]).columns()) == count


def test_every_feature_is_known_and_ignores_gain(heart):
    plain = features(heart)
    assert sum(np.isnan(value) for value in plain.values()) <= 1
    assert features(heart.with_samples(heart.samples * 1e-4)) == pytest.approx(
        plain, rel=1e-4, abs=1e-7, nan_ok=True
    )
    some = list(plain)[::41]
    assert features(heart, some) == {name: plain[name] for name in some}


def test_a_feature_computes_only_what_it_needs(monkeypatch):
    needed = {"x2", "density", "spectrum:shape"}
    monkeypatch.setattr(lazy, "WORK", {name: lazy.WORK[name] for name in needed})
    found = features(vagus.Signal(NOISE, 4000), ["spectrum_median_hz"])
    assert found["spectrum_median_hz"] == pytest.approx(475, abs=25)


def test_values_against_libraries_and_closed_forms():
    x = signal.lfilter([1], [1, -0.9, 0.5], NOISE)
    found = features(vagus.Signal(x, 4000), families=["waveform"])
    assert found["waveform_kurtosis"] == pytest.approx(stats.kurtosis(x, fisher=False))
    assert found["waveform_skewness"] == pytest.approx(stats.skew(x))
    assert found["waveform_entropy_shannon"] == pytest.approx(stats.entropy(np.histogram(x, 50)[0]))
    assert [found[f"waveform_lpc6_{n}"] for n in (1, 2, 3)] == pytest.approx(
        [-0.9, 0.5, 0], abs=0.02
    )
    sound = Sound(x, 4000)
    welch = signal.welch(sound["x2"], 2000, "hamming", 4096, detrend=False)[1]
    assert sound["density"][1:1800] == pytest.approx(welch[1:1800], rel=1e-6)


def test_a_pulsing_tone_has_its_frequency_and_period():
    x = np.sin(2 * np.pi * 350 * TIMES_S) * (TIMES_S % 0.75 < 0.2) + 0.01 * NOISE
    found = features(vagus.Signal(x, 4000))
    assert found["spectrum_max_hz"] == pytest.approx(350, abs=1)
    assert found["spectrum_percent_300_400"] > 97
    assert found["spectrum_db_cry"] == pytest.approx(0, abs=0.1)
    assert found["autocorrelation_heart_lag_s"] == pytest.approx(0.75, abs=0.005)
    assert found["autocorrelation_long_heart_singular_ratio"] < 0.01
    assert found["envelope_heart_hilbert_cycle_mean"] > 0.95


@pytest.mark.parametrize("x", [np.zeros(40000), np.ones(40000), NOISE[:7000], NOISE * np.nan])
def test_nothing_to_measure_is_missing(x):
    found = features(vagus.Signal(x, 4000))
    assert found.pop("screen_foreign") == 1
    assert np.isnan(list(found.values())).all()


AWKWARD = {
    "shortest": NOISE[:8000],
    "click": np.eye(1, 12000, 6000)[0],
    "step": (TIMES_S[:12000] > 1) * 1.0,
    "tone": np.sin(2 * np.pi * 100 * TIMES_S[:12000]),
    "nyquist": (-1.0) ** np.arange(12000),
    "ramp": TIMES_S[:12000],
    "late": np.append(np.zeros(12000), NOISE[:400]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_sounds_give_numbers_or_missing(name):
    assert not np.isinf(list(features(vagus.Signal(AWKWARD[name], 4000)).values())).any()


def test_a_gap_leaves_the_longest_stretch(heart):
    names = ["outline_contrast", "spectrum_mean_hz"]
    assert features(heart.with_invalid([(2, 3)]), names) == features(heart.between(3, 10), names)


def test_costs_name_the_shared_work():
    table = _costs.measure([NOISE[:12000]], repeats=1)
    parts = table.loc[table["feature"] == "audio_spectrum_mean_hz", "part"]
    assert parts.tolist() == ["spectrum:shape", "density", "x2"]
    assert (table["cost_ms"] >= 0).all()


def test_the_added_families_are_given_only_when_named():
    assert len(vagus.make_step("sound-quality").columns()) == 558


def test_clipping_is_measured_on_the_original():
    x = np.clip(NOISE, *np.quantile(NOISE, [0.15, 0.85]))
    found = features(vagus.Signal(x, 8000), families=["original"], max_rate_hz=2000)
    assert found["original_clipping"] == pytest.approx(30, abs=2)


@pytest.mark.parametrize(("hz", "name"), [(437, "tones"), (1500, "airborne")])
def test_interference_has_its_decibels(hz, name):
    chest = signal.sosfilt(signal.butter(6, (60, 800), "bandpass", fs=4000, output="sos"), NOISE)
    tone = np.sqrt(20) * chest.std() * np.sin(2 * np.pi * hz * TIMES_S)
    found = features(vagus.Signal(chest + tone, 4000), families=["original"], max_rate_hz=2000)
    assert found[f"original_{name}_db"] == pytest.approx(10, abs=0.5)


def test_pieces_hide_the_length(lung):
    nine = lung.between(0, 9)
    twice = nine.with_samples(np.tile(nine.samples, 2))
    settings = {"families": ["texture"], "piece_s": 9}
    assert features(twice, **settings) == pytest.approx(features(nine, **settings))
