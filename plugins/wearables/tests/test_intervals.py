"""Intervals as apps write them: held, in packets, with holes, or bare."""

import numpy as np
import pandas as pd
import pytest

import vagus


def heart(mean_s=0.9, count=1500, seed=0):
    """Intervals in whole milliseconds, and when each ends."""
    rng = np.random.default_rng(seed)
    breathing = 0.04 * np.sin(2 * np.pi * np.arange(count) / 4.2)
    lengths_ms = np.rint(1000 * (mean_s + breathing + rng.normal(0, 0.02, count)))
    return lengths_ms, lengths_ms.cumsum() / 1000


@pytest.fixture
def beats(nights):
    def beats(**columns):
        [night] = nights("night.csv", pd.DataFrame(columns).to_csv(index=False))
        return night.events["beats"]

    return beats


@pytest.mark.parametrize(("rate_hz", "mean_s"), [(4, 0.7), (5, 1.0), (50, 0.9), (1, 1.25)])
def test_an_interval_that_is_held_until_the_next_beat_counts_once(beats, rate_hz, mean_s):
    lengths_ms, ends_s = heart(mean_s)
    times_s = np.arange(np.ceil(ends_s[0]), ends_s[-1] + 0.5, 1 / rate_hz)
    held = lengths_ms[np.searchsorted(ends_s, times_s, side="right") - 1]
    found = beats(timestamp=np.rint(1715466600000 + 1000 * times_s), rr=held)
    assert len(found) == pytest.approx(1500, abs=8)
    assert found.onset_s[-1] == pytest.approx(ends_s[-1], abs=8)


def test_a_row_each_second_loses_beats_but_no_time(beats):
    lengths_ms, ends_s = heart(0.8)
    times_s = np.arange(1, ends_s[-1])
    found = beats(time=times_s, rr=lengths_ms[np.searchsorted(ends_s, times_s, side="right") - 1])
    assert found.onset_s[-1] == pytest.approx(ends_s[-1], abs=5)
    assert "gap" in found.label


def test_held_intervals_without_times_are_refused(beats):
    with pytest.raises(vagus.VagusError, match="repeats each interval"):
        beats(rr=np.repeat(heart()[0], 4))


@pytest.mark.parametrize("unit_s", [1, 1e-3])
def test_exact_times_show_a_single_lost_beat(beats, unit_s):
    lengths_ms, ends_s = heart()
    kept = np.delete(np.arange(1500), [100, 700])
    found = beats(time=ends_s[kept] / unit_s, ibi=lengths_ms[kept])
    np.testing.assert_allclose(found.onset_s, ends_s[kept], atol=1e-6)
    assert np.flatnonzero(found.label == "gap").tolist() == [100, 699]


@pytest.mark.parametrize("header", ["", "since_start,IBI\n"])
def test_times_are_found_under_any_name(nights, header):
    lengths_ms, ends_s = heart(count=50)
    ends_s[20:] += 100
    rows = (f"{at:.3f},{ms / 1000}\n" for at, ms in zip(ends_s, lengths_ms, strict=True))
    beats = nights("a.csv", header + "".join(rows))[0].events["beats"]
    np.testing.assert_allclose(beats.onset_s, ends_s)


def test_what_cannot_be_beats_in_a_row_is_refused(beats):
    lengths_ms = heart(1.0, 100)[0]
    with pytest.raises(vagus.VagusError, match="further apart"):
        beats(time=60 * np.arange(100), rr=lengths_ms)
    with pytest.raises(vagus.VagusError, match="one unit"):
        beats(rr=np.where(lengths_ms < 1000, lengths_ms, lengths_ms / 1000))


def test_zeros_between_beats_are_no_intervals(beats):
    lengths_ms, ends_s = heart(count=200)
    cells = np.zeros(int(ends_s[-1] * 10) + 1)
    cells[(ends_s * 10).astype(int)] = lengths_ms
    found = beats(time=np.arange(len(cells)) / 10, rr=cells)
    np.testing.assert_allclose(found.onset_s, ends_s, atol=0.1)


def test_a_delayed_packet_is_no_gap(beats):
    lengths_ms, ends_s = heart()
    stamps_s = np.ceil(ends_s)
    stamps_s[500:506] = stamps_s[506]
    found = beats(time=stamps_s, rr=lengths_ms)
    np.testing.assert_allclose(np.diff(found.onset_s), lengths_ms[1:] / 1000)


@pytest.mark.parametrize(
    ("name", "top"),
    [
        ("night.txt", ""),
        ("a.txt", "# Sampling Rate (Hz):= 1000.00\n# Units:= ms\n# Labels:= RRI\n"),
    ],
)
def test_bare_intervals_of_steady_breathing(nights, name, top):
    [night] = nights(name, top + "\n".join(map(str, heart()[0])))
    assert len(night.events["beats"]) == 1501


def test_a_workout_is_read_and_called_no_night(nights):
    text = "\n".join(["rr", *map(str, heart(0.42)[0])])
    assert "workout" in nights("rr.csv", text)[0].meta["not_a_night"]
    assert "not_a_night" not in nights("rr.csv", text, bounds="all")[0].meta
