"""Copies that are not identical are paired, and signals that only look alike are not."""

import itertools

import numpy as np
import pytest

from vagus import Signal
from vagus._extract.copies import copies, sketch

dsp = pytest.importorskip("scipy.signal")


def pairs(signals):
    return copies([sketch(each) for each in signals])


def sound(seed, seconds=8, rate_hz=4000):
    """Bursts of noise at one and the same rhythm, like breaths or heart beats."""
    noise = np.random.default_rng(seed).normal(size=seconds * rate_hz)
    bursts = 0.05 + np.sin(np.pi * 1.2 * np.arange(len(noise)) / rate_hz) ** 8
    return Signal(dsp.lfilter([1], [1, -0.95], noise) * bursts, rate_hz)


def pulse(seed, seconds, rate_hz=64, jitter_s=0.03):
    rng = np.random.default_rng(seed)
    beats_s = np.cumsum(0.9 + jitter_s * rng.normal(size=2 * seconds)) - 2 - rng.random()
    phase = np.interp(np.arange(seconds * rate_hz) / rate_hz, beats_s, np.arange(len(beats_s))) % 1
    return Signal(phase * np.exp(-6 * phase) + 0.001 * rng.normal(size=len(phase)), rate_hz)


def heart_rate(seed):
    noise = np.random.default_rng(seed).normal(size=20000)
    return Signal(np.rint(60 + dsp.lfilter([1], [1, -0.99], noise)), 1)


def band_pass(signal):
    sections = dsp.butter(4, [0.01, 0.2], "bandpass", output="sos")
    return signal.with_samples(dsp.sosfilt(sections, signal.samples - signal.samples[0]))


CHANGES = {
    "trimmed": lambda s: s.with_samples(s.samples[len(s) // 3 + 1 : -len(s) // 7]),
    "slower": lambda s: Signal(dsp.resample_poly(s.samples, 3, 7), s.rate_hz * 3 / 7),
    "filtered": band_pass,
    "8 bits": lambda s: s.with_samples(np.rint(255 * s.samples / np.ptp(s.samples))),
    "faster": lambda s: Signal(dsp.resample_poly(s.samples, 11, 4), s.rate_hz * 11 / 4),
    "gap": lambda s: s.with_invalid([(0.3 * s.duration_s, 0.4 * s.duration_s)]),
    "padded": lambda s: s.with_samples(np.pad(s.samples, len(s) // 2 + 3, "edge")),
    "gain, sign and offset": lambda s: s.with_samples(500 - 0.01 * s.samples),
}


@pytest.mark.parametrize("make", [sound, lambda seed: pulse(seed, 240), heart_rate])
def test_each_change_and_all_at_once_leave_a_copy(make):
    originals = [make(seed) for seed in range(len(CHANGES) + 1)]
    altered = [change(each) for change, each in zip(CHANGES.values(), originals, strict=False)]
    altered.append(originals[-1])
    for change in CHANGES.values():
        altered[-1] = change(altered[-1])
    assert pairs(originals + altered) == [(at, at + len(altered)) for at in range(len(altered))]


@pytest.mark.parametrize("kind", ["MP3", "OGG"])
def test_lossy_encoding_leaves_a_copy(kind, tmp_path):
    soundfile = pytest.importorskip("soundfile")
    original = sound(0, rate_hz=8000)
    soundfile.write(tmp_path / "copy", original.samples / 20, 8000, format=kind)
    assert pairs([original, sound(1), Signal(*soundfile.read(tmp_path / "copy"))]) == [(0, 2)]


def test_an_hour_is_found_in_its_night_from_a_small_sketch():
    night = pulse(0, 8 * 3600, 16)
    assert sum(each.nbytes for each in sketch(night).values()) < 150_000
    assert pairs([night, pulse(1, 3600, 16), night.between(9000.3, 12600)]) == [(0, 2)]


TIMES_S = np.arange(16000) / 2000
SHARED = {
    "mains hum": sum(np.sin(2 * np.pi * 50 * k * TIMES_S) / k for k in range(1, 10)),
    "a steady beat": np.sin(2 * np.pi * 45 * (TIMES_S % 0.8)) * np.exp(-30 * (TIMES_S % 0.8)),
    "a click": 1.0 * (TIMES_S == 3),
    "a jingle": np.where(TIMES_S < 1.5, sound(99, rate_hz=2000).samples, 0),
    "a drift": 1000 + 50 * TIMES_S,
}


@pytest.mark.parametrize("shared", SHARED)
@pytest.mark.parametrize("own", [1e-4, 0.1])
def test_what_a_device_or_a_rhythm_adds_to_all_is_no_copy(shared, own):
    signals = [SHARED[shared] + own * sound(seed, rate_hz=2000).samples for seed in range(6)]
    if shared == "a jingle" and own < 0.1:
        signals = [np.where(TIMES_S < 1.5, each, each * 300) for each in signals]
    assert pairs([Signal(each, 2000) for each in signals]) == []


def test_tones_and_clicks_in_silence_are_no_copies():
    tones = [np.sin(2 * np.pi * hz * TIMES_S + at) for hz in (7, 50, 100.3, 440) for at in range(4)]
    clicks = [np.arange(16000) == at for at in (3000, 3001, 9000)]
    assert pairs([Signal(each, 2000) for each in tones + clicks]) == []


@pytest.mark.parametrize("jitter_s", [0, 0.002, 0.03])
def test_pulses_of_one_shape_and_rate_are_no_copies(jitter_s):
    assert pairs([pulse(seed, 60, jitter_s=jitter_s) for seed in range(40)]) == []


def test_a_copy_is_found_under_hum():
    one, other = (SHARED["mains hum"] + 0.01 * sound(s, rate_hz=2000).samples for s in (0, 1))
    assert pairs([Signal(each, 2000) for each in (one, other, -one[777:])]) == [(0, 2)]


def test_two_microphones_that_share_half_their_sound_are_no_copies():
    shared = sound(9).samples
    assert pairs([Signal(shared + sound(seed).samples, 4000) for seed in range(4)]) == []


def test_every_clip_is_found_in_the_recording_that_it_was_cut_from():
    whole = sound(0, 120, 1000)
    clips = [whole.between(3 * at, 3 * at + 3) for at in range(40)]
    assert pairs([whole, *clips]) == [(0, at + 1) for at in range(40)]


def test_many_copies_of_one_signal_are_all_joined():
    found = set(copies([sketch(sound(0, 2))] * 60))
    assert found >= {(at, at + 1) for at in range(59)}


@pytest.mark.parametrize(
    "samples", [[], [1, 2], np.zeros(9000), np.full(9000, np.nan), np.eye(200), np.full(9000, 7)]
)
def test_plain_signals_have_no_sketch(samples):
    assert sketch(Signal(samples, 100)) is None
    assert copies([None, sketch(sound(0, 1)), None]) == copies([]) == []


def test_any_length_rate_and_scale_is_sketched_without_a_warning():
    rng = np.random.default_rng(0)
    signals = []
    for _ in range(150):
        samples = rng.normal(size=int(10 ** rng.uniform(2, 4))) * 10 ** rng.uniform(-30, 30)
        samples[rng.random(len(samples)) < rng.choice([0, 0.1])] = rng.choice([np.nan, np.inf, 0])
        signals.append(Signal(samples.astype(rng.choice(["f4", "f8"])), 10 ** rng.uniform(-3, 5)))
    with np.errstate(all="raise", under="ignore"):
        assert pairs(signals) == []


def test_kauh_has_three_filters_of_six_people_and_two_pairs_of_twins(data):
    soundfile = pytest.importorskip("soundfile")
    files = sorted((data / "kauh").rglob("*.wav"))
    person = [file.name.split("_")[0][2:] for file in files]
    # The files BP100 and DP100 hold the sound of person 101, and EP100 does not.
    twins = {"EP77_": "76", "BP100": "101", "DP100": "101"}
    person = [twins.get(file.name[:5], each) for file, each in zip(files, person, strict=True)]
    same = [
        (a, b) for a, b in itertools.combinations(range(len(files)), 2) if person[a] == person[b]
    ]
    assert pairs(Signal(*soundfile.read(file)) for file in files) == same
