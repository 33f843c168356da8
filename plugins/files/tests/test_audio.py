"""Sound files of every kind."""

import random

import numpy as np
import pytest
import soundfile

import vagus


@pytest.mark.parametrize(
    ("name", "options", "tolerance"),
    [
        ("a.wav", {"subtype": "PCM_U8"}, 0.01),
        ("a.WAV", {"subtype": "PCM_24"}, 1e-6),
        ("a.wav", {"subtype": "FLOAT"}, 1e-6),
        ("a.wav", {"subtype": "ULAW"}, 0.02),
        ("a.wav", {"format": "WAVEX"}, 1e-4),
        ("a.wav", {"format": "RF64"}, 1e-4),
        ("a.wav", {"format": "FLAC"}, 1e-4),
        ("é 1.flac", {}, 1e-4),
        ("a.mp3", {}, 0.05),
    ],
)
def test_formats_keep_their_rate_and_values(sound, name, options, tolerance):
    audio = vagus.read(sound(name, 44100, **options)).signal("audio")
    assert (audio.rate_hz, len(audio)) == (44100, 44100)
    error = audio.samples - 0.5 * np.sin(2 * np.pi * 200 * audio.times_s)
    assert np.abs(error[2000:-2000]).max() < tolerance


@pytest.mark.parametrize(
    ("channel", "peak", "said"),
    [(1, 0.5, "channel 1"), (2, 0.25, "channel 2"), ("mean", 0.375, "mean")],
)
def test_the_channel_is_said_and_can_be_set(sound, channel, peak, said):
    recording = vagus.read(sound("a.wav", channels=2), channel=channel)
    assert recording.signal("audio").samples.max() == pytest.approx(peak, abs=1e-4)
    assert f"{said} of 2" in recording.notes[0]


def test_faults_are_named(sound, table, tmp_path):
    soundfile.write(tmp_path / "empty.wav", np.zeros(0), 4000)
    for file, options, message in (
        (sound("a.wav"), {"channel": 2}, "no channel 2"),
        (table("text", "b.wav"), {}, "b.wav is not a readable sound"),
        (table("text", "c.m4a"), {}, "c.m4a is not a readable sound"),
        (tmp_path / "empty.wav", {}, "no samples"),
    ):
        with pytest.raises(vagus.VagusError, match=message):
            vagus.read(file, **options)


def test_a_file_cut_short_is_read_and_noted(sound):
    file = sound("a.wav")
    file.write_bytes(file.read_bytes()[:2044])
    recording = vagus.read(file)
    assert len(recording.signal("audio")) == 1000
    assert "shorter than its header" in recording.notes[0]


def test_infinite_samples_are_invalid(tmp_path):
    soundfile.write(tmp_path / "a.wav", [0.5, np.inf, np.nan], 4000, "FLOAT")
    np.testing.assert_array_equal(
        vagus.read(tmp_path / "a.wav").signal("audio").samples, [0.5, np.nan, np.nan]
    )


def test_a_folder(sound, table, tmp_path):
    for name in ("x/ill/1.wav", "x/well/1.WAV", "x/well/2.flac", "__MACOSX/x/3.wav"):
        sound(name)
    table("litter", "x/well/._1.wav")
    entries = vagus.make_step("audio", path=tmp_path).cohort().entries
    found = {entry.recording: entry.labels["folder"] for entry in entries}
    assert found == {"ill/1": "ill", "well/1": "well", "2": "well"}


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_damaged_headers_raise_only_our_error(sound, name):
    file = sound(name)
    whole, rng, refused = file.read_bytes(), random.Random(0), 0
    reader = vagus.reader_for(file)
    for _ in range(100):
        damaged = bytearray(whole)
        damaged[rng.randrange(44)] = rng.choice([0, 127, 255])
        file.write_bytes(damaged)
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 100
