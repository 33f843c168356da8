"""What is drawn and played, against signals whose content is known."""

import io

import numpy as np
import pandas as pd
import pytest
import soundfile

import vagus
from vagus_web import _media, _tracks


@pytest.mark.parametrize("seed", range(10))
def test_a_reduced_wave_keeps_every_extreme_in_its_place_and_its_gaps(seed):
    rng = np.random.default_rng(seed)
    samples, rate_hz = rng.normal(size=rng.integers(2000, 50_000)), rng.uniform(1, 4000)
    samples[spike := rng.integers(len(samples) // 2)] = 50
    samples[-len(samples) // 4 :] = np.nan
    signal = vagus.Signal(samples, rate_hz, start_s=rng.normal(0, 100))
    drawn = _tracks.wave("", signal).between(signal.start_s, signal.end_s, 200)
    assert (np.nanmin(drawn["low"]), np.nanmax(drawn["high"])) == (np.nanmin(samples), 50)
    at_s = drawn["time"][np.nanargmax(drawn["high"])]
    assert at_s == pytest.approx(signal.times_s[spike], abs=signal.duration_s / 200)
    assert np.isnan(drawn["low"]).sum() == pytest.approx(50, abs=1)


def test_readings_are_not_joined_across_a_gap():
    times_s = np.r_[0:3600:5, 5400:9000:5]
    (track,) = _tracks.of_events("heart_rate", vagus.Events(times_s, value=60))
    drawn = track.between(0, 9000, 500)
    assert drawn["time"][np.isnan(drawn["low"])] == pytest.approx([4500], abs=20)
    assert len(track.between(-500, -100, 500)["time"]) <= 1


def test_crowded_marks_merge_until_they_are_zoomed():
    (track,) = _tracks.of_events("beats", vagus.Events(np.r_[0:10_000, 20_000:30_000], value=1))
    assert track.between(0, 30_000, 800)["end"].tolist() == [9999, 29_999]
    assert track.between(10, 14, 800)["start"].tolist() == [10, 11, 12, 13, 14]


def test_overlapping_windows_meet_halfway_and_gaps_stay():
    windows = pd.DataFrame({"start_s": [0, 2, 20], "duration_s": 4, "prediction": [1.0, 2, 3]})
    (track,) = _tracks.of_windows(windows, vagus.Task("continuous"), sequence=False)
    drawn = track.between(0, 30, 100)
    assert (drawn["start"].tolist(), drawn["end"].tolist()) == ([0, 3, 20], [3, 6, 24])


@pytest.mark.parametrize("rate_hz", [2000, 44_100])
def test_a_tone_stands_at_its_time_and_pitch_and_is_played_at_it(rate_hz):
    times_s = np.arange(10 * rate_hz) / rate_hz
    tone = 0.001 * np.sin(2 * np.pi * 400 * times_s) * ((times_s > 6) & (times_s < 8))
    sound = vagus.Signal(tone, rate_hz, start_s=100)
    drawn = _media.spectrogram(sound).between(100, 110, 100)
    shades = np.frombuffer(drawn["shades"], np.uint8).reshape(-1, 100)[::-1]
    assert shades[:, 70].argmax() * drawn["step_hz"] == pytest.approx(400, abs=drawn["step_hz"])
    assert np.flatnonzero(shades.max(axis=0) > 200)[[0, -1]] == pytest.approx([60, 79], abs=1)
    played, played_hz = soundfile.read(io.BytesIO(_media.playable(sound, 105).body))
    assert len(played) / played_hz == 5
    assert np.abs(np.fft.rfft(played)).argmax() / 5 == 400
    assert 0.6 < np.abs(played).max() < 1


def test_silence_and_gaps_can_be_drawn_and_played():
    for samples in (np.zeros(4000), np.full(4000, np.nan), np.ones(1)):
        sound = vagus.Signal(samples, 4000)
        assert set(_media.spectrogram(sound).between(0, 1, 50)["shades"]) == {0}
        assert not soundfile.read(io.BytesIO(_media.playable(sound, 0).body))[0].any()


def test_images_keep_their_sides_and_count_from_the_emptiest():
    frames = np.zeros((40, 4, 6))
    frames[:, 1:, :] = 7
    frames[20:, 1, 5] += 2
    film = _media.Film(vagus.Signal(frames, 10))
    shades = np.frombuffer(film.piece(0).body, np.int8).reshape(frames.shape)
    assert (shades[:, 0] == -128).all()
    assert np.argwhere(shades[30] > 0).tolist() == [[1, 5]]
    assert not shades[0, 1:].any()
