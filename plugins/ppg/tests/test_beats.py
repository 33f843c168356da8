import numpy as np
import pandas as pd
import pytest
import scipy

import vagus

# In record 3, lead II has P waves taller than its QRS, and detectors mark those.
LEADS = {1: "II", 2: "II", 3: "V"}


def find(samples, rate_hz, name="ppg", **parameters):
    recording = vagus.Recording({name: vagus.Signal(samples, rate_hz)})
    return vagus.make_step("ppg-beats", **parameters).process(recording).events["beats"]


def pulses(peaks_s, rate_hz, seconds, echo=0.3, heights=1):
    lag_s = np.arange(round(seconds * rate_hz))[:, None] / rate_hz - peaks_s
    wave = np.exp(-0.5 * (lag_s / np.where(lag_s < 0, 0.06, 0.12)) ** 2)
    return (heights * (wave + echo * np.exp(-0.5 * ((lag_s - 0.33) / 0.07) ** 2))).sum(axis=1)


def tally(beats_s, truth_s):
    """Matches within 150 ms once the median delay is removed, and all marks of both."""
    following = np.searchsorted(beats_s, truth_s).clip(max=len(beats_s) - 1)
    beats_s = beats_s - np.median(beats_s[following] - truth_s)
    hits = (np.abs(beats_s[:, None] - truth_s).min(axis=0) <= 0.15).sum()
    return np.array([hits, len(beats_s) + len(truth_s)])


def test_f1_against_the_ecg_of_bidmc(data):
    neurokit2 = pytest.importorskip("neurokit2")
    totals = {"fast": np.zeros(2), "reference": np.zeros(2)}
    for number, lead in LEADS.items():
        frame = pd.read_csv(data / f"bidmc/bidmc_0{number}_Signals.csv", skipinitialspace=True)
        ecg = neurokit2.ecg_clean(frame[lead], sampling_rate=125)
        truth_s = neurokit2.ecg_findpeaks(ecg, sampling_rate=125)["ECG_R_Peaks"] / 125
        for engine in totals:
            totals[engine] += tally(find(frame["PLETH"], 125, engine=engine).onset_s, truth_s)
    f1 = {engine: float(2 * hits / marks) for engine, (hits, marks) in totals.items()}
    print(f1)
    assert f1["fast"] >= 0.99
    assert f1["fast"] >= f1["reference"] - 0.001


@pytest.mark.parametrize("rate_hz", [16, 25, 64, 125, 256, 1000])
@pytest.mark.parametrize("bpm", [38, 70, 150])
def test_any_rate_scale_and_polarity(rate_hz, bpm):
    peaks_s = np.cumsum(np.random.default_rng(bpm).normal(60 / bpm, 1.2 / bpm, int(bpm * 0.6)))
    wave = pulses(peaks_s, rate_hz, peaks_s[-1] + 0.35, echo=0.3 * (bpm < 100))
    for samples in (wave * 1e-6, 5e4 - 300 * wave):
        found_s = find(samples, rate_hz).onset_s
        np.testing.assert_allclose(found_s[-20:], peaks_s[-20:], atol=0.04)
        assert abs(len(found_s) - len(peaks_s)) <= 1


def test_intervals_are_timed_between_samples():
    peaks_s = np.cumsum(np.random.default_rng(0).normal(0.9, 0.05, 60))
    found_s = find(pulses(peaks_s, 64, peaks_s[-1] + 0.6), 64).onset_s
    np.testing.assert_allclose(np.diff(found_s)[2:-2], np.diff(peaks_s)[2:-2], atol=0.004)


def test_an_irregular_rhythm_is_not_noise():
    peaks_s = np.cumsum(np.random.default_rng(0).uniform(0.45, 1.2, 150))
    hits, marks = tally(find(pulses(peaks_s, 64, peaks_s[-1] + 0.6), 64).onset_s, peaks_s)
    assert 2 * hits / marks > 0.99


@pytest.mark.parametrize("pattern", [[1.05, 0.52], [0.75, 0.48, 1.02]])
def test_weak_premature_beats_count_and_a_strong_reflection_does_not(pattern):
    intervals = np.tile(pattern, 30)
    peaks_s, heights = intervals.cumsum(), np.where(intervals < 0.6, 0.4, 1)
    assert len(find(pulses(peaks_s, 64, peaks_s[-1] + 1, 0.1, heights), 64)) == len(peaks_s)
    assert len(find(pulses(np.arange(1, 41) * 1.4, 64, 57, echo=0.7), 64)) == 40


def test_a_premature_beat_as_early_as_a_reflection_counts():
    intervals = np.tile([0.7, 0.7, 0.7, 0.33, 1.07], 20)
    peaks_s, heights = intervals.cumsum(), np.where(intervals < 0.6, 0.3, 1)
    assert len(find(pulses(peaks_s, 64, peaks_s[-1] + 1, 0.1, heights), 64)) == len(peaks_s)


@pytest.mark.parametrize("kind", ["gap", "flat", "noise"])
def test_no_beats_where_the_pulse_is_lost(kind):
    wave = pulses(np.arange(1, 120.0), 100, 120)
    noise = np.random.default_rng(0).normal(0, 0.5, 4000)
    wave[4000:8000] = {"gap": np.nan, "flat": 1.0, "noise": noise}[kind]
    beats = find(wave, 100)
    margin_s = 5 if kind == "noise" else 0
    assert not ((beats.onset_s > 40.1 + margin_s) & (beats.onset_s < 80 - margin_s)).any()
    assert len(beats) >= 76
    assert beats.onset_s[beats.label == "gap"] == pytest.approx([81], abs=margin_s + 0.1)


@pytest.mark.parametrize("seed", range(5))
def test_noise_silence_and_scraps_have_no_beats(seed):
    noise = np.random.default_rng(seed).normal(size=12000)
    for samples in (noise, noise.cumsum(), noise[:700], noise[:20], noise[:0], noise * 0 + 3):
        assert not len(find(samples, 100))


def test_the_pulse_wave_is_found_by_its_label():
    wave = pulses(np.arange(1, 20.0), 50, 20)
    assert len(find(wave, 50, "PLETH")) == len(find(wave, 50, "CH1")) == 19
    with pytest.raises(vagus.VagusError, match="no pulse wave"):
        find(wave, 50, "ECG")
    with pytest.raises(vagus.VagusError, match="1 Hz"):
        find(wave, 1)
    watch = vagus.Recording(events={"heart_rate": vagus.Events([0], value=60)})
    assert vagus.make_step("ppg-beats", optional=True).process(watch) is watch


def movement(band_hz, seconds, rate_hz=25):
    sections = scipy.signal.butter(4, band_hz, "bandpass", fs=rate_hz, output="sos")
    noise = scipy.signal.sosfilt(sections, np.random.default_rng(0).normal(size=seconds * rate_hz))
    return noise / noise.std()


@pytest.mark.parametrize("band_hz", [(0.5, 4), (0.5, 2), (1, 2), (1.6, 2), (0.1, 1)])
def test_hours_of_movement_at_the_pulses_frequency_have_no_beats(band_hz):
    assert not len(find(movement(band_hz, 2 * 3600), 25))


def test_knocks_have_no_beats():
    rng = np.random.default_rng(0)
    knocks = (rng.random(90_000) < 1.2 / 25) * rng.lognormal(0, 0.7, 90_000)
    wave = np.convolve(knocks, np.exp(-np.arange(25) / 5)) + rng.normal(0, 0.01, 90_024)
    assert not len(find(wave, 25))


def test_a_pulse_beside_movement_is_kept_and_the_loss_is_said():
    pulse = pulses(np.arange(1, 300.0), 25, 300)
    wave = vagus.Signal(np.r_[pulse, 0.3 * movement((0.5, 2), 1200), pulse], 25)
    recording = vagus.make_step("ppg-beats").process(vagus.Recording({"ppg": wave}))
    counts = np.histogram(recording.events["beats"].onset_s, [0, 280, 330, 1470, 1520, 1800])[0]
    assert counts[::2].tolist() == pytest.approx([279, 0, 280], abs=1)
    assert "has no pulse" in recording.notes[-1]


def test_a_symmetric_pulse_that_swells_with_each_breath_is_no_movement():
    times_s = np.arange(600 * 25) / 25
    wave = np.sin(2 * np.pi * 1.1 * times_s) * (1 + 0.3 * np.sin(2 * np.pi * 0.23 * times_s))
    assert len(find(wave, 25)) == pytest.approx(660, abs=1)
