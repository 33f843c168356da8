import argparse
import io
import itertools
import json
import sys
import tracemalloc
import types

import attrs
import numpy as np
import pytest
import soundfile
import soxr

import vagus
from vagus_quality import _display
from vagus_quality.monitor import watch


@pytest.fixture
def monitor(capsys):
    """Runs the command and gives its lines."""

    def run(*arguments):
        parser = argparse.ArgumentParser()
        _display.configure(parser)(parser.parse_args([str(each) for each in arguments]))
        return capsys.readouterr().out.splitlines()

    return run


def test_silence_noise_and_speech_get_level_1_and_no_rate(foreign):
    readings = list(watch([foreign.samples], int(foreign.rate_hz)))[2:]
    assert {(r.heart_level, r.lung_level, r.heart_rate, r.breathing_rate) for r in readings} == {
        (1, 1, None, None)
    }


def test_the_rate_is_shown_and_goes_when_the_sound_does(heart):
    recording = vagus.make_step("heart-rate").process(vagus.Recording({"audio": heart}))
    readings = list(watch([heart.samples, np.zeros(4000)], 2000))
    assert [reading.time_s for reading in readings] == list(range(1, 13))
    shown = [reading.heart_rate for reading in readings]
    assert shown[2:10] == pytest.approx(recording.events["heart_rate"].value, abs=3)
    assert shown[10:] == [None, None]
    strict = watch([heart.samples], 2000, min_level=6)
    assert {reading.heart_rate for reading in strict} == {None}


def test_file_pcm_and_microphone_agree(monitor, heart, tmp_path, monkeypatch):
    samples = np.rint(heart.samples[:9000] * 32768).astype("<i2")
    expected = [attrs.asdict(reading) for reading in watch(np.array_split(samples, 7), 2000)]
    soundfile.write(tmp_path / "a.WAV", samples, 2000)
    assert list(map(json.loads, monitor(tmp_path / "a.WAV", "--json"))) == expected
    assert monitor(tmp_path / "a.WAV")[-1].split()[2] == str(expected[-1]["heart_level"])

    stereo = np.column_stack([0 * samples, samples]).tobytes() + b"\0"
    monkeypatch.setattr(sys, "stdin", types.SimpleNamespace(buffer=io.BytesIO(stereo)))
    lines = monitor("-", "--rate", 2000, "--channels", 2, "--channel", 2, "--json")
    assert list(map(json.loads, lines)) == expected

    class Microphone(io.BytesIO):
        def __init__(self, rate_hz, **_):
            self.blocks = list(samples[:8000].reshape(-1, rate_hz, 1))

        def read(self, _):
            if not self.blocks:
                raise KeyboardInterrupt
            return self.blocks.pop(0), False

    library = types.SimpleNamespace(
        InputStream=Microphone, query_devices=lambda *_: {"default_samplerate": 2000.0}
    )
    monkeypatch.setitem(sys.modules, "sounddevice", library)
    assert list(map(json.loads, monitor("--json"))) == expected


def test_mistakes_are_named(monitor, tmp_path, monkeypatch):
    (tmp_path / "a.wav").write_text("no sound")
    monkeypatch.setitem(sys.modules, "sounddevice", None)
    monkeypatch.setattr(sys, "stdin", types.SimpleNamespace(buffer=io.BytesIO()))
    mistakes = {
        "--rate HZ": ["-"],
        "not 10": ["-", "--rate", 10],
        "before its first second": ["-", "--rate", 4000],
        "not a readable sound": [tmp_path / "a.wav"],
        "not a file": [tmp_path],
        "pip install sounddevice": [],
    }
    for message, arguments in mistakes.items():
        with pytest.raises(vagus.VagusError, match=message):
            monitor(*arguments)


@pytest.mark.slow
def test_memory_stays_flat(heart):
    readings = watch(itertools.repeat(heart.samples), 2000)
    list(itertools.islice(readings, 21))
    tracemalloc.start()
    used = []
    for _ in range(2):
        list(itertools.islice(readings, 40))
        used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[1] - used[0] < 300_000  # keeping the samples would take 640 kB


def test_an_alarm_above_2_khz_is_heard(heart):
    x = soxr.resample(heart.samples[:8000], 2000, 16000)
    alarm = 10 * x.std() * np.sin(2 * np.pi * 3100 * np.arange(len(x)) / 16000)
    clear, loud = (list(watch([each], 16000))[-1] for each in (x, x + alarm))
    assert clear.heart_level >= 3
    assert (loud.heart_level, loud.lung_level) == (1, 1)


def test_a_stream_without_the_band_of_breath_gets_no_lung_level(heart):
    last = list(watch([soxr.resample(heart.samples[:8000], 2000, 1000)], 1000))[-1]
    assert last.heart_level >= 3
    assert last.lung_level is None


def test_a_silent_first_channel_is_passed_over(monitor, heart, tmp_path):
    x = heart.samples[:8000]
    soundfile.write(tmp_path / "a.wav", np.column_stack([0 * x, x]), 2000)
    assert json.loads(monitor(tmp_path / "a.wav", "--json")[-1])["heart_level"] >= 3
    assert json.loads(monitor(tmp_path / "a.wav", "--json", "--channel", 1)[-1])["heart_level"] == 1
