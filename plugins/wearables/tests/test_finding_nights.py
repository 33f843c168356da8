"""Tables of simulated wear: which stretches are nights, on which clock, and whose."""

import numpy as np
import pandas as pd
import pytest

import vagus


def wear(start, hours, step="min", asleep=(23, 7), seed=0):
    """55 beats a minute between the hours of ``asleep``, and a wandering 80 otherwise."""
    clock = pd.date_range(start, pd.Timestamp(start) + pd.Timedelta(hours=hours), freq=step)[:-1]
    rng = np.random.default_rng(seed)
    by_hour = rng.normal(80, 6, int(hours) + 2)[np.arange(len(clock)) * int(hours) // len(clock)]
    sleeps = (clock.hour - asleep[0]) % 24 < (asleep[1] - asleep[0]) % 24
    bpm = np.where(sleeps, 55, by_hour) + rng.normal(0, 3, len(clock))
    return pd.DataFrame({"time": clock, "hr": bpm.round()})


@pytest.fixture
def found(nights):
    return lambda frame, **parameters: nights("wear.csv", frame.to_csv(index=False), **parameters)


def spans(nights):
    """The hour at which each night starts, and its hours."""
    starts = [pd.Timestamp(night.meta["start_time"]).round("h").hour for night in nights]
    return list(zip(starts, [round(night.end_s / 3600) for night in nights], strict=True))


def in_utc(frame, zone):
    return frame.assign(time=frame["time"].dt.tz_localize(zone).dt.tz_convert("UTC"))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("zone", "step"), [(None, "min"), (None, "5min"), ("Asia/Tokyo", "min")])
def test_a_tracker_worn_by_day_has_no_night(found, zone, step, seed):
    frame = wear("2024-05-12", 96, step, seed=seed)
    frame = frame[frame["time"].dt.hour.between(7, 18)]
    with pytest.raises(vagus.VagusError, match=r"No night is found.*data\.bounds"):
        found(in_utc(frame, zone) if zone else frame)


def test_a_workout_is_never_a_night(found):
    workout = wear("2024-05-12 15:10", 2.5, "5s").assign(hr=lambda rows: rows["hr"] + 35)
    days = pd.concat([wear("2024-05-11 20:00", 72, "5min"), workout]).sort_values("time")
    assert spans(found(days)) == [(23, 8)] * 3
    assert "workout" in found(workout.assign(time=range(0, 9000, 5)))[0].meta["not_a_night"]


def test_one_day_can_be_read_but_is_no_night_until_its_bounds_are_given(found):
    day = wear("2024-05-12 08:00", 8, asleep=(13, 15))
    assert "08:00 to 15:59" in found(day)[0].meta["not_a_night"]
    for bounds in ("13:00-15:00", "2024-05-12T13:00/2024-05-12T15:00", "18000-25200"):
        [nap] = found(day, bounds=bounds)
        assert nap.meta == {"start_time": "2024-05-12T13:00:00", "bounds": bounds}
        assert nap.end_s == 7200
    assert "not_a_night" not in found(day, bounds="all")[0].meta
    with pytest.raises(vagus.VagusError, match="Write 08:00-15:30"):
        found(day, bounds="noon")


def test_a_night_shift_is_found_by_its_level_or_given_by_its_bounds(found):
    days = wear("2024-05-11 20:00", 72, asleep=(8, 15))
    assert spans(nights := found(days)) == [(8, 7)] * 3
    assert "by day" in nights[0].notes[1]
    assert spans(found(days, bounds="09:00-14:00")) == [(9, 5)] * 3


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Los_Angeles"])
def test_nights_in_utc_are_found_by_level_and_dated_by_the_zone(found, zone):
    days = in_utc(wear("2024-05-11 12:00", 72), zone)
    nights = found(days)
    assert [hours for _, hours in spans(nights)] == [8] * 3
    assert "data.timezone" in nights[0].notes[-1]
    assert spans(found(days, timezone=zone)) == [(23, 8)] * 3


def test_a_watch_worn_only_in_bed_keeps_its_own_bounds_across_a_pause(found):
    frame = wear("2024-05-11 12:00", 72)
    hour = frame["time"].dt.hour + frame["time"].dt.minute / 60
    frame = frame[((hour >= 22) | (hour < 8)) & ~hour.between(2, 2.7)]
    assert spans(found(frame)) == [(22, 10)] * 3


def test_the_evening_before_a_night_is_cut_off(found):
    assert spans(found(wear("2024-05-11 16:00", 15.5))) == [(23, 8)]


def test_a_night_is_picked_by_its_evening(found):
    days = wear("2024-05-11 12:00", 72, asleep=(1, 8))
    starts = {"2024-05-12": "05-13", "last": "05-14", "2024-05-14": "05-14"}
    for night, start in starts.items():
        assert [each.meta["start_time"][5:10] for each in found(days, night=night)] == [start]
    with pytest.raises(vagus.VagusError, match="2024-05-11, 2024-05-12, 2024-05-13"):
        found(days, night="2023-01-01")


def test_a_frozen_rate_is_dropped_and_unusable(found):
    frame = wear("2024-05-11 23:00", 8)
    frame.loc[120:, "hr"] = 77
    [night] = found(frame)
    marked = night.events["unusable"]
    assert (marked.onset_s.tolist(), marked.end_s.tolist()) == ([7200], [night.end_s])
    assert len(night.events["heart_rate"]) == 120
    assert "unusable" not in found(frame, frozen_min=600)[0].events


def test_a_watch_on_the_table_is_no_night(found):
    days = wear("2024-05-11 12:00", 72)
    days.loc[days["time"].between("2024-05-12 22:00", "2024-05-13 08:00"), "hr"] = 50
    assert [night.meta["start_time"][:10] for night in found(days)] == ["2024-05-11", "2024-05-13"]


def test_hours_off_the_finger_are_unusable(found):
    frame = wear("2024-05-11 23:00", 8).astype({"hr": object})
    frame.loc[100:199, "hr"], frame.loc[300:399, "hr"] = "--", 65535
    assert found(frame)[0].events["unusable"].duration_s.tolist() == [6060, 6060]


def test_each_person_is_a_recording(found, tmp_path):
    one, other = wear("2024-05-11 23:00", 6), wear("2024-05-11 23:00:05", 6)
    both = pd.concat([one.assign(Id=1001), other.assign(Id=1002, hr=other["hr"] + 20)])
    nights = found(both := both.sort_values("time"))
    assert [np.median(night.events["heart_rate"].value) for night in nights] == [55, 75]
    assert len(found(both, person=1002)) == 1
    assert len(found(one.assign(Id=one.index // 6))) == 1
    found(both.rename(columns={"Id": "name"}).replace({1001: "Ada L", 1002: "Bo"}))
    entries = vagus.reader_for(tmp_path / "wear.csv").cohort().entries
    assert [entry.subject for entry in entries] == ["person-1", "person-2"]


def test_only_the_heart_rates_of_several_kinds_are_read(found):
    rates = wear("2024-05-11 23:00", 6).rename(columns={"hr": "value"})
    kinds = {"EnvironmentalAudioExposure": 40, "RestingHeartRate": 48, "StepCount": 3}
    others = [rates.assign(type=kind, value=value) for kind, value in kinds.items()]
    [night] = found(pd.concat([*others, rates.assign(type="HeartRate")]))
    assert night.events["heart_rate"].value.tolist() == rates["value"].tolist()
    assert set(night.events["movement"].label) == {"steps"}
    with pytest.raises(vagus.VagusError, match=r"data\.kind"):
        found(others[0])
    assert len(found(pd.concat([others[0], rates.assign(type="Puls")]), kind="Puls")) == 1


def test_activity_beside_the_rate_is_movement(nights):
    [night] = nights("a.csv", "time,heart_rate,activity\n0,60,0\n30,,5\n60,62,\n90,61,0\n")
    movement = night.events["movement"]
    assert (movement.onset_s.tolist(), movement.value.tolist()) == ([0, 30, 90], [0, 5, 0])
    assert (night.events["heart_rate"].value.tolist(), night.end_s) == ([60, 62, 61], 90)


@pytest.mark.parametrize("order", ["as read", "newest first", "sorted"])
@pytest.mark.parametrize(
    ("start", "zone"),
    [
        ("2024-10-26 23:00", "Europe/Berlin"),
        ("2024-03-30 23:00", "Europe/Berlin"),
        ("2024-11-02 23:00", "America/Chicago"),
        ("2024-10-05 23:00", "Australia/Sydney"),
    ],
)
def test_a_night_keeps_its_length_when_the_clocks_change(found, start, zone, order):
    frame = wear(start, 8)
    rates = frame["hr"].tolist()
    frame["time"] = pd.date_range(start, periods=480, freq="min", tz=zone).tz_localize(None)
    orders = {"newest first": frame[::-1], "sorted": frame.sort_values("time", kind="stable")}
    for parameters in ({}, {"timezone": zone}):
        [night] = found(orders.get(order, frame), **parameters)
        assert night.events["heart_rate"].onset_s.tolist() == list(range(0, 28800, 60))
        assert night.events["heart_rate"].value.tolist() == rates
        assert any("summer time" in note for note in night.notes) == (not parameters)


def test_a_repeated_hour_on_an_ordinary_night_is_dropped(found):
    frame = wear("2024-05-11 23:00", 8)
    [night] = found(pd.concat([frame[:240], frame[180:]]))
    assert (len(night.events["heart_rate"]), night.end_s) == (480, 28740)


@pytest.mark.parametrize("day", [11, 12, 20])
@pytest.mark.parametrize("form", ["%H:%M:%S %d/%m/%Y", "%I:%M:%S%p %b %d, %Y", "%m/%d/%Y %H:%M:%S"])
def test_a_ring_oximeter_over_midnight(found, day, form):
    frame = wear(f"2024-05-{day} 22:30", 6)
    ring = {"Time": frame["time"].dt.strftime(form), "Oxygen Level": 96, "Pulse Rate": frame["hr"]}
    [night] = found(pd.DataFrame(ring))
    assert (night.meta["start_time"], night.end_s) == (f"2024-05-{day}T22:30:00", 21540)


def test_an_unsure_order_of_dates_is_said_and_can_be_set(found):
    frame = wear("2024-05-11 00:30", 6)
    frame["time"] = frame["time"].dt.strftime("%H:%M:%S %d/%m/%Y")
    assert "data.dates" in found(frame)[0].notes[0]
    assert found(frame, dates="month-first")[0].meta["start_time"] == "2024-11-05T00:30:00"


def test_times_without_a_unit_are_said_or_asked_for(found, tmp_path):
    frame = wear("2024-05-11 23:00", 8)
    [night] = found(frame.assign(time=frame.index * 60_000))
    assert (night.end_s, "read as ms" in night.notes[0]) == (28740, True)
    assert found(frame.assign(time=frame.index), time_unit="min")[0].end_s == 28740
    assert "read as seconds" in found(frame.assign(time=frame.index))[0].notes[0]
    with pytest.raises(vagus.VagusError, match="s or ms"):
        found(frame.assign(time=frame.index * 1000))
    wave = pd.DataFrame({"time": 8 * frame.index, "value": 128 + 60 * np.sin(frame.index / 15)})
    wave.to_csv(tmp_path / "wave.csv", index=False)
    assert not vagus.make_step("watch").recognises(tmp_path / "wave.csv")


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%dT%H:%M:%S.%f%z", "%Y-%m-%d %X %z"])
def test_stamps_of_one_width_are_read_as_pandas_reads_them(form):
    from vagus_wearables._nights.even_stamps import even_stamps

    times = pd.to_datetime(
        np.random.default_rng(0).integers(0, 2 * 10**15, 500), unit="us", utc=True
    )
    zones = ["America/St_Johns", "Asia/Kolkata", "UTC", "Pacific/Auckland"] * 125
    cells = [f"{time.tz_convert(zone):{form}}" for time, zone in zip(times, zones, strict=True)]
    local_s, offsets_s = even_stamps(cells)
    expected = [pd.Timestamp(cell).timestamp() for cell in cells]
    np.testing.assert_allclose(local_s - (0 if offsets_s is None else offsets_s), expected, 0, 1e-6)
    for wrong in ("2023-02-29", "2023-13-01", "2023-00-10", "2023-01-0x", "2023/01/01"):
        assert even_stamps([cells[0], wrong + cells[0][10:]]) is None


def test_fuzz(fuzz):
    rows = [f"{who},HeartRate,22:3{at}:00 11/05/2024,6{at},1" for who in "ab" for at in range(4)]
    assert 0 < fuzz("a.csv", "\n".join(["Id,type,time,value,steps", *rows]), "watch", 60) < 1


def test_inspect_lists_the_nights_and_says_how_to_pick_one(tmp_path):
    wear("2024-05-11 12:00", 72).to_csv(file := tmp_path / "days.csv", index=False)
    found = vagus.inspect(file)
    assert [row["night"] for row in found["recordings"]] == [f"2024-05-1{n}" for n in (1, 2, 3)]
    assert found["notes"][-1] == "Pick one as in --set data.night=2024-05-13."
    one = vagus.inspect(file, {"data.night": "2024-05-12"})
    assert one == vagus.inspect(file, recording="days-2024-05-12T2300")
    assert one["duration_s"] == 8 * 3600
    with pytest.raises(vagus.VagusError, match=r"3 recordings\. Pick one"):
        vagus.read(file)
