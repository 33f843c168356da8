import shutil

import numpy as np
import pandas as pd
import pytest

import vagus


def test_sleep_accel_spans_every_scored_epoch(data):
    reader = vagus.make_step("sleep-accel", path=data / "sleep-accel")
    entries = {entry.subject: entry for entry in reader.cohort().entries}
    assert len(entries) == 31
    night = reader.load(entries["7749105"])
    codes = np.loadtxt(data / "sleep-accel/labels/7749105_labeled_sleep.txt", delimiter=",")
    assert night.span_s == (0, 30 * len(codes))
    names = np.array(["W", "N1", "N2", "N3", "N3", "REM"])[codes[codes[:, 1] >= 0, 1].astype(int)]
    assert night.annotations["stage"].label.tolist() == names.tolist()


def test_time_that_runs_backwards_is_sorted_and_said(data):
    night = vagus.read(data / "sleep-accel/heart_rate/1066528_heartrate.txt")
    assert (np.diff(night.events["heart_rate"].onset_s) > 0).all()
    assert "sorted" in night.notes[0]
    assert night.start_s == 0
    assert 7 < night.end_s / 3600 < 8.5


def test_labels_with_spaces_and_a_missing_file(data, tmp_path):
    for subject in ("46343", "759667"):
        shutil.copy(data / f"sleep-accel/heart_rate/{subject}_heartrate.txt", tmp_path)
    (tmp_path / "46343_labeled_sleep.txt").write_text("0 -1\n30 4\n60 5\n")
    reader = vagus.make_step("sleep-accel", path=tmp_path)
    cohort = reader.cohort()
    assert list(cohort.skipped) == ["759667"]
    assert reader.load(cohort.entries[0]).annotations["stage"].label.tolist() == ["N3", "REM"]


@pytest.mark.parametrize(
    ("header", "times", "start"),
    [
        ("", ["0", "5", "12"], None),
        ("Time (s),HR (bpm)", ["0", "5", "12"], None),
        ("time_ms,bpm", ["0", "5000", "12000"], None),
        (
            "timestamp,value",
            ["1709337595", "1709337600", "1709337607"],
            "2024-03-01T23:59:55+00:00",
        ),
        ("time,hr", [45352 + s / 86400 for s in (0, 5, 12)], "2024-03-01T00:00:00"),
        ("Time,Heart Rate", ["11:59:55 PM", "12:00:00 AM", "12:00:07 AM"], None),
        (
            "Date,Time,Pulse",
            ["03/01/2024,23:59:55", "03/02/2024,00:00:00", "03/02/2024,00:00:07"],
            "2024-03-01T23:59:55",
        ),
        (
            "startDate,heartRate",
            ["2024-03-31 01:59:55 +0100", "2024-03-31 03:00:00 +0200", "2024-03-31 03:00:07 +0200"],
            "2024-03-31T01:59:55+01:00",
        ),
    ],
)
def test_watch_exports(nights, header, times, start):
    rows = [f"{time},{bpm}" for time, bpm in zip(times, (60, 61, 63), strict=True)]
    [night] = nights("watch.csv", "\n".join([header, *rows]))
    assert night.events["heart_rate"].onset_s.tolist() == [0, 5, 12]
    assert night.events["heart_rate"].value.tolist() == [60, 61, 63]
    assert night.meta.get("start_time") == start


def test_days_of_wear_are_split_into_nights(nights):
    clock = pd.date_range("2024-03-01 12:00", periods=5 * 1440, freq="min")
    asleep = (clock.hour >= 23) | (clock.hour < 7)
    bpm = np.where(asleep, 55, 80) + np.random.default_rng(0).normal(0, 4, len(clock))
    found = nights("week.csv", pd.DataFrame({"time": clock, "hr": bpm}).to_csv(index=False))
    assert [night.meta["start_time"] for night in found] == [
        f"2024-03-0{day}T23:00:00" for day in range(1, 6)
    ]
    assert [round(night.end_s / 3600) for night in found] == [8] * 5


def test_a_renamed_week_of_sleep_accel_still_has_its_night(data, nights):
    text = (data / "sleep-accel/heart_rate/8000685_heartrate.txt").read_text()
    last = nights("export.csv", text)[-1]
    assert last.start_s == pytest.approx(0, abs=3600)
    assert last.end_s == pytest.approx(28920, abs=1800)


INTERVALS = np.random.default_rng(0).normal(0.9, 0.04, 50).round(3)
BEATS = np.concatenate([[0], INTERVALS.cumsum()]).round(3)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("", BEATS),
        ("time_s", BEATS),
        ("beat_time_ms", BEATS * 1000),
        ("", INTERVALS),
        ("", INTERVALS * 1000),
        ("RR-interval [ms]", INTERVALS * 1000),
        ("r_peak_time", BEATS),
        (",time_s", [f"{number},{at}" for number, at in enumerate(BEATS)]),
        ("beat_time_s,type", [f"{at},N" for at in BEATS]),
        ("", [f"{at}\tN" for at in BEATS]),
        ("", [",".join(map(str, BEATS))]),
        ("onset_s,duration_s,label", [f"{at},0,beat" for at in BEATS]),
    ],
)
def test_beat_lists(nights, header, values):
    [night] = nights("beats.txt", "\n".join([header, *map(str, values)]))
    np.testing.assert_allclose(night.events["beats"].onset_s, BEATS, atol=1e-9)


def test_sample_numbers_need_a_rate(nights):
    text = "sample\n" + "\n".join(str(round(at * 1000)) for at in BEATS)
    with pytest.raises(vagus.VagusError, match="rate_hz"):
        nights("beats.csv", text)
    assert nights("beats.csv", text, rate_hz=500)[0].end_s == pytest.approx(2 * BEATS[-1])


def test_stamps_beside_intervals_show_lost_beats(nights):
    frame = pd.DataFrame({"time": BEATS[1:], "rr": INTERVALS}).drop(range(20, 30))
    beats = nights("rr.csv", frame.to_csv(index=False))[0].events["beats"]
    np.testing.assert_allclose(beats.onset_s, frame["time"])
    assert np.flatnonzero(beats.label == "gap").tolist() == [20]


def test_real_intervals_are_recognised(data, tmp_path):
    for file in sorted((data / "slpdb").glob("*.ecg")):
        intervals = np.diff(vagus.read(file).events["beats"].onset_s[:3000])
        np.savetxt(tmp_path / "rr.txt", intervals * 1000, "%d")
        assert vagus.make_step("beat-list").recognises(tmp_path / "rr.txt") == 2, file.name


def test_a_pulse_wave_is_neither_beats_nor_a_heart_rate(data, tmp_path):
    wave = pd.read_csv(data / "bidmc/bidmc_01_Signals.csv", nrows=9000).iloc[:, [0, 2]]
    file = tmp_path / "wave.csv"
    counts = (wave.iloc[:, 1] * 300 + 400).round()
    for table in (wave * [1, 200], wave.iloc[:, 1] * 2, counts, counts[::5], counts[::8]):
        table.to_csv(file, header=False, index=False)
        assert not any(vagus.make_step(use).recognises(file) for use in ("watch", "beat-list"))


@pytest.mark.parametrize(
    ("use", "text"),
    [
        (
            "watch",
            "time,hr\n2024-03-01 23:59:55,60\n2024-03-02 00:00:00,61\n2024-03-02 00:00:07,6\n",
        ),
        ("watch", "0,60\n5,61\n12,63\n"),
        ("beat-list", "time,rr\n1,900\n2,910\n3,890\n4,905\n"),
        ("beat-list", "0.5\n1.4\n2.3\n3.1\n"),
        ("sleep-accel", "-5,60\n5,61\n12,63\n"),
    ],
)
def test_fuzz(fuzz, use, text):
    assert 0 < fuzz("a.txt", text, use) < 1


def test_bare_sample_numbers_are_beats_once_the_rate_is_given(nights):
    text = "\n".join(str(round(at * 250)) for at in BEATS)
    with pytest.raises(vagus.VagusError, match="For sample numbers"):
        nights("beats.txt", text)
    [night] = nights("beats.txt", text, rate_hz=250)
    np.testing.assert_allclose(night.events["beats"].onset_s, BEATS, atol=0.0021)


def test_a_needless_rate_leaves_seconds_as_they_are(nights):
    [night] = nights("beats.txt", "\n".join(map(str, BEATS)), rate_hz=250)
    np.testing.assert_allclose(night.events["beats"].onset_s, BEATS)
    assert "rate_hz was not used" in night.notes[0]


def test_the_setting_that_an_ambiguous_number_asks_for_exists(nights):
    text = "when;puls\n0;60\n1,250;61\n2,500;63\n"
    named = {"use": "watch", "time": "when", "heart_rate": "puls"}
    [night] = nights("watch.csv", text, decimal=",", **named)
    assert night.events["heart_rate"].onset_s.tolist() == [0, 1.25, 2.5]


def test_a_missing_interval_is_a_gap(nights):
    [night] = nights("rr.csv", "\n".join(["rr", *map(str, INTERVALS[:20]), "NaN", "0.9", "0.8"]))
    assert np.flatnonzero(night.events["beats"].label == "gap").tolist() == [21]
    assert "missing" in night.notes[0]


def test_a_night_cut_short_where_its_readings_become_sparse_says_so(tmp_path):
    file = tmp_path / "1_heartrate.txt"
    for dense_s, notes in ((3600, 1), (7 * 3600, 0)):
        times = [*range(0, dense_s + 1, 5), *range(dense_s + 300, 9 * 3600, 300)]
        file.write_text("".join(f"{time},60\n" for time in times))
        night = vagus.read(file)
        assert night.end_s == dense_s
        assert sum("after 60 minutes" in note for note in night.notes) == len(night.notes) == notes
