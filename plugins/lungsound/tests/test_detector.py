"""The shipped detector on simulated and real sounds, and what keeps its scores honest."""

import contextlib
import shutil

import numpy as np
import pytest
import scipy
import soundfile
import soxr

import vagus
from vagus_lungsound import _weights
from vagus_lungsound._detector import HELD_OUT, LungSoundEvents
from vagus_lungsound._figure import evidence
from vagus_lungsound._scores import LungSoundScores

RATE_HZ = 8000
TIMES_S = np.arange(10 * RATE_HZ) / RATE_HZ


def breathing(wheeze=False):
    """Simulated: low noise that swells every 2.5 s, with a gliding tone from 6.2 to 7.2 s."""
    noise = np.random.default_rng(0).normal(size=len(TIMES_S))
    band = scipy.signal.butter(3, (80, 400), "bandpass", fs=RATE_HZ, output="sos")
    sound = scipy.signal.sosfilt(band, noise) * (0.2 + np.sin(0.8 * np.pi * TIMES_S).clip(0))
    phase = 2 * np.pi * (220 * TIMES_S - 12 * (TIMES_S - 6.7) ** 2)
    return sound + wheeze * (np.abs(TIMES_S - 6.7) < 0.5) * 0.3 * np.sin(phase)


def heard(samples, rate_hz=RATE_HZ, start_s=0.0, **parameters):
    sound = vagus.Signal(samples, rate_hz, start_s=start_s)
    return LungSoundEvents(**parameters).process(vagus.Recording({"audio": sound}))


def test_a_wheeze_is_found_where_it_is():
    assert not len(heard(breathing()).events["lung_sounds"])
    recording = heard(breathing(wheeze=True), start_s=100)
    events = recording.events["lung_sounds"]
    assert events.label.tolist() == ["wheeze"]
    assert [*events.onset_s, *events.end_s] == pytest.approx([106.2, 107.2], abs=0.35)
    assert len(evidence(recording).axes) == 3 and evidence(vagus.Recording()) is None


@pytest.mark.parametrize("rate_hz", [2500, 4000, 44100])
def test_rate_gain_and_offset_hardly_matter(rate_hz):
    sound = breathing(wheeze=True)
    other = heard(3 + soxr.resample(sound, RATE_HZ, rate_hz) / 100, rate_hz)
    expected = heard(sound).signal("wheeze").samples
    np.testing.assert_allclose(other.signal("wheeze").samples, expected, atol=0.1)


def scores(recording):
    step, whole = LungSoundScores(), vagus.Windows([0], recording.end_s)
    return np.hstack(list(step.extract(recording, whole, step.columns()).values()))


def test_length_and_padding_hardly_matter():
    sound = breathing(wheeze=True)
    for longer in (np.tile(sound, 6), np.pad(sound, (16 * 512, 30 * RATE_HZ))):
        np.testing.assert_allclose(scores(heard(longer)), scores(heard(sound)), atol=0.3)


def test_scores_are_shares_of_the_window():
    track = vagus.Signal([0.1] * 38 + [0.9] * 2 + [np.nan], 1)
    found = scores(vagus.Recording(dict.fromkeys(("wheeze", "crackle", "breath"), track)))
    np.testing.assert_allclose(scipy.special.expit(found[:3]), [0.14, 0.26, 0.9])


@pytest.mark.parametrize("filling", [np.nan, 0.0])
def test_a_gap_has_no_probability(filling):
    recording = heard(np.where((TIMES_S > 2) & (TIMES_S < 4), filling, breathing(wheeze=True)))
    np.testing.assert_allclose(recording.signal("crackle").invalid, [[2, 4]], atol=0.2)
    assert "wheeze" in recording.events["lung_sounds"].label


@pytest.mark.parametrize(
    ("samples", "rate_hz", "message"),
    [
        (np.zeros(40000), 4000, "is silent"),
        (np.pad(np.sin(np.arange(4000)), 20000), 4000, "under 3 s of sound"),
        (np.sin(np.arange(4000)), 4000, "too short"),
        (np.sin(np.arange(20000)), 2000, "2000 Hz is too low"),
    ],
)
def test_what_cannot_be_judged_gets_no_guess(samples, rate_hz, message):
    with pytest.raises(vagus.VagusError, match=message):
        heard(samples, rate_hz)


def test_a_damaged_file_of_weights_is_read_or_refused(tmp_path):
    shipped, rng = _weights.read_weights("sprsound-1"), np.random.default_rng(0)
    content = _weights.Weights(shipped.networks[:1], {1: 0}, {1: 0}).packed()
    for attempt in range(60):
        damaged = np.frombuffer(content, np.uint8).copy()
        damaged[rng.integers(-1500, 300, 2)] = rng.integers(256)
        (file := tmp_path / f"{attempt}.npz").write_bytes(damaged.tobytes())
        with contextlib.suppress(vagus.VagusError):
            assert len(_weights.read_weights(file).networks) == 1
    file.write_bytes(content[:999])
    with pytest.raises(vagus.VagusError, match="is no detector"):
        heard(breathing(), weights=file)


def test_a_run_says_when_the_detector_has_heard_its_subjects(data, tmp_path):
    pytest.importorskip("vagus_studies")
    chosen = {}
    for side in sorted((data / "sprsound/json").iterdir()):
        record = side.read_text().split('"')[3]
        chosen.setdefault(record, {}).setdefault(side.name[:8], side)
    for side in [*chosen["Normal"].values()][:4] + [*chosen["DAS"].values()][-4:]:
        shutil.copy(side, tmp_path)
        copy = shutil.copy(data / f"sprsound/wav/{side.stem}.flac", tmp_path)
    changes = {"audit": [{"use": "detector-leaks"}], "evaluate.folds": 2}
    changes["target.classes"] = {"normal": ["normal"], "crackle": ["crackle"]}
    changes["score.metric"] = "auroc"

    def findings():
        return vagus.run("lung-sounds", data=tmp_path, set=changes, jobs=0).findings

    honest = findings()
    assert "leak" not in set(honest.kind) and honest.message.str.contains(HELD_OUT).any()
    samples, rate_hz = soundfile.read(copy)
    soundfile.write(copy, samples[1:], rate_hz)
    (leak,) = findings().query("kind == 'leak'").message
    assert leak.startswith(f"1 of 8 tested recordings ({side.stem})")
