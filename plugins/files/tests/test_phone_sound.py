"""What phones and interrupted recorders write."""

import random
import struct

import av
import numpy as np
import pytest
import soundfile

import vagus


def tone(rate_hz, seconds=2):
    times_s = np.arange(seconds * rate_hz) / rate_hz
    return 0.3 * np.sin(2 * np.pi * (300 + 50 * times_s) * times_s)


def encoded(file, container, codec, rate_hz, gains=(1,)):
    layout = ("mono", "stereo")[len(gains) - 1]
    samples = np.outer(gains, tone(rate_hz)).astype("float32")
    frame = av.AudioFrame.from_ndarray(samples, format="fltp", layout=layout)
    frame.sample_rate, frame.pts = rate_hz, 0
    with av.open(str(file), "w", format=container) as out:
        track = out.add_stream(codec, rate=rate_hz, layout=layout)
        out.mux([*track.encode(frame), *track.encode(None)])
    return file


@pytest.mark.parametrize(
    ("name", "container", "codec", "rate_hz"),
    [
        ("memo.m4a", "ipod", "aac", 44100),
        ("lossless.m4a", "ipod", "alac", 48000),
        ("misnamed.wav", "ipod", "aac", 44100),
        ("browser.webm", "webm", "libopus", 48000),
        ("misnamed.ogg", "webm", "libopus", 48000),
        ("old.3gp", "3gp", "aac", 8000),
    ],
)
def test_a_phones_file_reads_like_its_wav(tmp_path, name, container, codec, rate_hz):
    audio = vagus.read(encoded(tmp_path / name, container, codec, rate_hz)).signal("audio")
    assert (audio.rate_hz, len(audio)) == (rate_hz, 2 * rate_hz)
    assert np.std(audio.samples - tone(rate_hz)) < 0.03


def test_raw_aac_is_read(tmp_path):
    audio = vagus.read(encoded(tmp_path / "a.aac", "adts", "aac", 16000)).signal("audio")
    assert audio.duration_s == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("hiss", [0, 1e-4])
def test_the_channel_with_sound_is_read(tmp_path, hiss):
    left = np.random.default_rng(0).normal(0.01, hiss, 8000)
    soundfile.write(file := tmp_path / "a.wav", np.c_[left, tone(4000)], 4000)
    recording = vagus.read(file)
    np.testing.assert_allclose(recording.signal("audio").samples, tone(4000), atol=1e-4)
    assert "channel 2 of 2 channels, as channel 1 is silent; data.channel" in recording.notes[0]
    assert "silent, unlike channel 2" in vagus.read(file, channel=1).notes[0]


def test_the_channels_of_a_compressed_file_stay_apart(tmp_path):
    recording = vagus.read(encoded(tmp_path / "a.m4a", "ipod", "alac", 8000, gains=(0, 1)))
    np.testing.assert_allclose(recording.signal("audio").samples, tone(8000), atol=1e-4)


@pytest.mark.parametrize(
    ("whole", "data"), [(36, 0), (0, 0), (35, 2**32 - 1), (2**32 - 1, 0), (36 + 4000, 4000)]
)
def test_a_wav_without_its_length_is_read_to_its_end(tmp_path, whole, data):
    soundfile.write(file := tmp_path / "a.wav", tone(4000), 4000)
    expected, content = soundfile.read(file)[0], bytearray(file.read_bytes())
    struct.pack_into("<I", content, 4, whole)
    struct.pack_into("<I", content, 40, data)
    file.write_bytes(content + b"\1")  # half a sample
    recording = vagus.read(file)
    np.testing.assert_array_equal(recording.signal("audio").samples, expected)
    assert "never wrote" in recording.notes[0]


@pytest.mark.parametrize(
    "tail", [b"LIST\x88\x13\0\0" + b"x" * 5000, b"ID3\3" + b"x" * 5000, bytes(5000), b"junk"]
)
def test_what_follows_the_samples_is_no_sound(sound, tail):
    file = sound("a.wav")
    file.write_bytes(file.read_bytes() + tail)
    recording = vagus.read(file)
    assert (len(recording.signal("audio")), recording.notes) == (4000, ())


def test_a_playlist_is_not_followed(tmp_path, table):
    encoded(tmp_path / "other.m4a", "ipod", "aac", 8000)
    with pytest.raises(vagus.VagusError, match="not a readable sound"):
        vagus.read(table("ffconcat version 1.0\nfile other.m4a\n", "list.m4a"))


@pytest.mark.parametrize(("container", "codec"), [("ipod", "aac"), ("webm", "libopus")])
def test_fuzz(tmp_path, container, codec):
    file = encoded(tmp_path / "a.m4a", container, codec, 8000)
    whole, rng, refused = file.read_bytes(), random.Random(0), 0
    reader = vagus.reader_for(file)
    for _ in range(60):
        damaged = bytearray(whole[: rng.choice([None, None, rng.randrange(len(whole))])])
        for _ in range(4):
            damaged[rng.randrange(-700, 700) % len(damaged)] = rng.choice([0, 127, 255])
        file.write_bytes(damaged)
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 60
