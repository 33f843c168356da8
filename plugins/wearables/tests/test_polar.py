"""The files of Polar Sensor Logger and Polar Flow."""

import numpy as np
import pandas as pd
import pytest

PPI = (
    "Phone Data RX timestamp;PP-interval [ms];error estimate [ms];blocker;contact;contact;hr [bpm]"
)
WAVE = "Phone timestamp;sensor timestamp [ns];"
SESSION = """Name,Sport,Date,Start time,Duration,Average heart rate (bpm),
Jo Doe,OTHER_INDOOR,11-05-2024,22:30:00,25:00:00,61,
Sample rate,Time,HR (bpm),Speed (km/h),Cadence,
1,00:00:00,,0.0,,
,00:00:01,60,0.0,,
,00:00:02,62,0.0,,
,25:00:00,61,0.0,,
"""


def stamp(seconds):
    return f"{pd.Timestamp('2024-05-11 22:30') + pd.Timedelta(seconds=seconds):%FT%T.%f}"[:-3]


def ppi(lengths_ms, ends_s, blocked=(), contact=1):
    rows = (
        f"{stamp(5 * np.ceil(end_s / 5))};{length:.0f};10;{int(n in blocked)};{contact};1;60"
        for n, (length, end_s) in enumerate(zip(lengths_ms, ends_s, strict=True))
    )
    return "\n".join([PPI, *rows])


def wave(header, cells, numbers, rate_hz, restart=np.inf):
    rows = (
        f"{stamp(n / rate_hz)};{599616000 * 10**9 + round(n % restart * 1e9 / rate_hz)};{cells}"
        for n in numbers
    )
    return "\n".join([WAVE + header, *rows])


@pytest.mark.parametrize("contact", [0, 1])
def test_intervals_that_arrive_in_packets(nights, contact):
    lengths_ms = np.random.default_rng(0).normal(950, 40, 600).round()
    ends_s = lengths_ms.cumsum() / 1000 + 600 * (np.arange(600) >= 300)
    [night] = nights("PPI.txt", ppi(lengths_ms, ends_s, blocked=[50], contact=contact))
    beats = night.events["beats"]
    assert np.flatnonzero(beats.label == "gap").tolist() == [50, 300]
    zero_s = (pd.Timestamp(night.meta["start_time"]) - pd.Timestamp(stamp(0))).total_seconds()
    np.testing.assert_allclose(zero_s + beats.onset_s, ends_s, atol=1)
    np.testing.assert_allclose(np.diff(beats.onset_s[:300]), lengths_ms[1:300] / 1000)


@pytest.mark.parametrize(
    ("header", "cells", "rate_hz", "expected"),
    [
        ("channel 0;channel 1;channel 2;ambient", "-1;-2;-6;9;", 55, ("ppg", -3, None)),
        ("timestamp [ms];ecg [uV]", "0.0;-166", 130, ("ecg", -166, "µV")),
        ("X [mg];Y [mg];Z [mg]", "0;20;1000", 52, ("acc_z", 1, "g")),
    ],
)
@pytest.mark.parametrize("restart", [np.inf, 3000])
def test_waves_follow_the_sensors_clock(nights, header, cells, rate_hz, expected, restart):
    numbers = np.r_[0:100, 150:200, 2900:3100]
    [night] = nights("a.txt", wave(header, cells, numbers, rate_hz, restart))
    signal = night.signal(expected[0])
    assert (signal.samples[0], signal.unit) == expected[1:]
    assert signal.rate_hz == pytest.approx(rate_hz, rel=1e-4)
    np.testing.assert_allclose(np.flatnonzero(signal.valid), numbers, atol=1)
    assert night.meta["start_time"] == "2024-05-11T22:30:00"


def test_a_session_of_flow_keeps_its_start_and_not_its_owner(nights):
    [night] = nights("session.csv", SESSION, bounds="all")
    rates = night.events["heart_rate"]
    assert (rates.onset_s.tolist(), rates.value.tolist()) == ([1, 2, 90000], [60, 62, 61])
    assert night.meta == {"start_time": "2024-05-11T22:30:00", "bounds": "all"}
    assert "Doe" not in str(night.notes)


def test_flows_intervals_keep_the_time_offline(nights):
    [night] = nights("a_RR.CSV", "duration,offline\n1000,false\n9000,true\n500,false\n")
    beats = night.events["beats"]
    assert (beats.onset_s.tolist(), beats.label[2]) == ([0, 1, 10, 10.5], "gap")


@pytest.mark.parametrize(
    "text",
    [
        ppi([900] * 8, 0.9 * np.arange(1, 9)),
        wave("X [mg];Y [mg];Z [mg]", "0;20;1000", range(5), 52),
        SESSION,
        "duration,offline\n" + "1000,false\n" * 5,
    ],
    ids=range(4),
)
def test_fuzz(fuzz, text):
    assert 0 < fuzz("a.txt", text, "polar", rounds=80) < 1
