import shutil
import subprocess

import numpy as np
import pytest

import vagus
from vagus_heartsound import conditioning, rates


@pytest.mark.parametrize(
    "method", ["convolution", "segmentation", "autocorrelation", "springer", "schmidt"]
)
@pytest.mark.parametrize("per_min", [55, 100, 150])
def test_heart_rate_every_second(apply, heart, method, per_min):
    events = apply("heart-rate", heart(per_min)[0], method=method).events["heart_rate"]
    assert events.onset_s.tolist() == list(range(8))
    assert events.duration_s.tolist() == [3] * 8
    assert np.median(events.value) == pytest.approx(per_min, abs=2)


@pytest.mark.parametrize("per_min", [15, 20, 40, 65])
def test_inspiration_and_expiration_are_one_breath(apply, breathing, per_min):
    events = apply("breathing-rate", breathing(per_min)).events["breathing_rate"]
    assert events.onset_s.tolist() == list(range(19))
    assert events.value == pytest.approx(per_min, abs=2)


def test_the_published_count_takes_them_for_two(apply, breathing):
    events = apply("breathing-rate", breathing(40), method="peaks").events["breathing_rate"]
    assert np.median(events.value) == pytest.approx(80, abs=4)


NOISE = np.random.default_rng(0).normal(size=60000)
NOTHING = {
    "silence": np.zeros(60000),
    "constant": np.full(60000, 0.3),
    "white": NOISE,
    "brown": np.cumsum(NOISE),
    "clipped": np.sign(NOISE),
    "hum": np.sin(np.arange(60000) * np.pi / 40),
    "short": NOISE[:10],
    "missing": np.full(60000, np.nan),
}


@pytest.mark.parametrize("sound", NOTHING)
@pytest.mark.parametrize("step", ["heart-rate", "breathing-rate", "heart-segmentation"])
def test_no_rhythm_is_invented(apply, step, sound):
    done = apply(step, NOTHING[sound])
    assert [len(events) for events in done.events.values()] == [0]
    assert done.notes


@pytest.mark.parametrize("fill", [np.nan, 0.0, NOISE[:24000] / 10], ids=["gap", "zeros", "noise"])
def test_seconds_without_a_beat_get_no_rate(apply, heart, fill):
    x = heart(90, duration_s=20)[0]
    x[28000:52000] = fill
    onsets_s = set(apply("heart-rate", x).events["heart_rate"].onset_s)
    assert onsets_s >= {0, 1, 2, 3, 14, 15, 16}
    assert not onsets_s & {7, 8, 9, 10}


def test_a_slow_signal_is_refused(apply):
    with pytest.raises(vagus.VagusError, match="100 Hz"):
        apply("heart-rate", NOISE, 100)


def test_true_rates_come_only_from_annotated_spans():
    onsets_s = np.concatenate([np.arange(0, 5, 0.125), np.arange(8, 12, 0.125)])
    states = vagus.Events(onsets_s, 0.125, ["S1", "systole", "S2", "diastole"] * 18)
    found = rates.annotated_rates(states, np.array([0.0, 2, 3, 7, 9]), 3)
    assert found == pytest.approx([120, 120, np.nan, np.nan, 120], nan_ok=True)


def test_breathing_rate_against_annotated_cycles(data):
    """Even-numbered subjects: the method was developed on the odd ones."""
    reader, errors = vagus.make_step("icbhi", path=data / "icbhi"), []
    for entry in reader.cohort().entries:
        if int(entry.subject) % 2 == 0:
            recording = reader.load(entry)
            sound = recording.signal("audio")
            starts_s = np.arange(int(sound.duration_s) - 5.0)
            truth = rates.annotated_rates(recording.annotations["cycles"], starts_s, 6)
            found = rates.breathing_rates(sound.samples, sound.rate_hz, starts_s)
            errors.extend(np.abs(found - truth)[np.isfinite(truth)])
    given, mae = np.isfinite(errors).mean(), np.nanmean(errors)
    print(f"{len(errors)} windows, {given:.0%} with a rate, mean error {mae:.1f}")
    assert given > 0.7
    assert mae < 6


@pytest.mark.parametrize("voice", ["en", "en-us+f3", "en+whisper"])
def test_speech_gets_no_rate_even_in_a_rumbling_room(apply, tmp_path, voice):
    if not shutil.which("espeak-ng"):
        pytest.skip("espeak-ng is not installed")
    words = "one, two, three, four, five, six, seven, eight, nine, ten, eleven, twelve, thirteen"
    subprocess.run(["espeak-ng", "-v", voice, "-w", tmp_path / "s.wav", words], check=True)
    speech = vagus.read(tmp_path / "s.wav").signal("audio")
    x = conditioning.resample(speech.samples, speech.rate_hz, 4000)
    rumble = 3 * x.std() * conditioning.low_pass(NOISE[: len(x)], 4000, 60)
    for sound in [x] if "whisper" in voice else [x, x + rumble]:
        for step in ("heart-rate", "breathing-rate", "heart-segmentation"):
            assert [len(events) for events in apply(step, sound).events.values()] == [0]
