"""Times in every common spelling."""

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus import tables


@pytest.mark.parametrize(
    ("name", "values", "seconds", "start"),
    [
        ("t", [-1.5, np.nan, 2], [-1.5, np.nan, 2], None),
        ("Time (ms)", [500, 1000], [0.5, 1], None),
        ("time_us", [500, 1000], [0.0005, 0.001], None),
        ("t", [1700000000500, 1700000000000], [0.5, 0], "2023-11-14T22:13:20+00:00"),
        ("t", ["23:59:30", None, "0:00:00,5"], [0, np.nan, 30.5], "23:59:30"),
        ("t", ["11:59 PM", "12:01 am"], [0, 120], "23:59:00"),
        ("t", ["'0:59.5'", "'1:00.0'"], [59.5, 60], None),
        ("t", ["2024-01-02 10:00", "2024-01-02T10:00:01.5"], [0, 1.5], "2024-01-02T10:00:00"),
        (
            "t",
            ["2024-03-31T01:59+01:00", "2024-03-31T03:00+02:00"],
            [0, 60],
            "2024-03-31T01:59:00+01:00",
        ),
        ("t", ["01.02.2024 10:00", "01.02.2024 10:01"], [0, 60], "2024-02-01T10:00:00"),
        ("t", ["1/13/24 1:00 PM", "1/13/24 1:01 PM"], [0, 60], "2024-01-13T13:00:00"),
        ("t", ["01/02/2024 23:59", "02/02/2024 00:00"], [0, 60], "2024-02-01T23:59:00"),
        ("t", ["01/02/2024 10:00", "01/02/2024 10:01"], [0, 60], "10:00:00"),
        ("t", ["23:59:30 11/05/2024", "00:00:30 12/05/2024"], [0, 60], "2024-05-11T23:59:30"),
        (
            "t",
            ["11:59:30PM May 11, 2024", "12:00:30AM May 12, 2024"],
            [0, 60],
            "2024-05-11T23:59:30",
        ),
        ("t", ["22:30, 2024-05-11", "22:31, 2024-05-11"], [0, 60], "2024-05-11T22:30:00"),
    ],
)
def test_spellings(name, values, seconds, start):
    times = tables.read_times(pd.Series(values, name=name), "f.csv")
    np.testing.assert_allclose(times.seconds, seconds)
    assert next(iter(times.meta.values()), None) == start


@pytest.mark.parametrize("first", ["10:00", "2024-01-02 10:00", "13/01/2024 10:00", "0:01.5"])
def test_what_is_no_time_is_quoted(first):
    with pytest.raises(vagus.VagusError, match="'soon' is not a time"):
        tables.read_times(pd.Series([first, "soon"], name="t"), "f.csv")


@pytest.mark.parametrize("zone", ["Europe/Berlin", "America/New_York", "Australia/Sydney"])
def test_summer_time_repeats_and_skips_no_hour(zone):
    year = pd.date_range("2024-01-01", "2024-12-31", freq="10min", tz=zone).tz_localize(None)
    times = tables.read_times(pd.Series(year.astype(str)), "a.csv", summer_time=True)
    assert (pd.Series(times.seconds).diff()[1:] == 600).all()
    assert len(times.notes) == 2


def test_an_hours_gap_on_another_night_stays():
    cells = pd.Series(["2024-05-12 01:59:00", "2024-05-12 03:00:00"])
    assert tables.read_times(cells, "a.csv", summer_time=True).seconds.tolist() == [0, 3660]
