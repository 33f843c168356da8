"""Signals in tables, with clocks as devices keep them."""

import random

import numpy as np
import pandas as pd
import pytest

import vagus


@pytest.fixture
def timed(table):
    def read(times, values=None, form="{}", **options):
        values = range(len(times)) if values is None else values
        rows = "".join(f"{form.format(t)},{v}\n" for t, v in zip(times, values, strict=True))
        return vagus.read(table(f"time,x\n{rows}"), use="csv", **options)

    return read


def test_bidmc_whose_rounded_times_repeat(data):
    file = data / "bidmc" / "bidmc_01_Signals.csv"
    recording = vagus.read(file, channels={"ppg": "pleth"}, units={"ppg": "NU"})
    ppg = recording.signal("ppg")
    assert (ppg.rate_hz, ppg.unit) == (125, "NU")
    np.testing.assert_allclose(ppg.samples, pd.read_csv(file)[" PLETH"])


@pytest.mark.parametrize("rate_hz", [1 / 30, 1, 25, 64, 80, 95, 128, 250, 360, 1000])
@pytest.mark.parametrize("form", ["{}", "{:.3f}", "{:.2f}"])
def test_rate_and_gap_survive_rounding(timed, rate_hz, form):
    kept = np.r_[0:1500, 2000:3000]
    signal = timed(5 + kept / rate_hz, kept, form).signal("x")
    assert signal.rate_hz == pytest.approx(rate_hz, rel=1e-9)
    assert signal.start_s == 5
    valid = signal.valid
    assert valid.sum() == len(kept)
    np.testing.assert_allclose(np.flatnonzero(valid), signal.samples[valid], atol=rate_hz / 200)


@pytest.mark.parametrize("seed", range(10))
def test_lost_repeated_and_shuffled_rows(timed, seed):
    rng = np.random.default_rng(seed)
    kept = np.unique(np.r_[0, 999, rng.choice(1000, 2500)])
    rows = rng.permutation(np.r_[kept, rng.choice(kept, 50)])
    recording = timed(rows / 100, rows, "{:.2f}")
    signal = recording.signal("x")
    assert signal.rate_hz == 100
    np.testing.assert_array_equal(np.flatnonzero(signal.valid), kept)
    np.testing.assert_array_equal(signal.samples[kept], kept)
    assert all(word in " ".join(recording.notes) for word in ("sorted", "repeated", "gaps"))


def test_one_lost_row_is_a_gap(timed):
    assert timed(np.r_[0:50, 51:100] / 10).signal("x").invalid.tolist() == [[5.0, 5.1]]


def test_a_jittered_clock_makes_no_gaps(timed):
    times = (np.arange(2000) + np.random.default_rng(0).uniform(-0.4, 0.4, 2000)) / 30
    signal = timed(times).signal("x")
    assert signal.rate_hz == 30
    np.testing.assert_array_equal(signal.samples, np.arange(2000))


def test_uneven_times_need_a_rate(timed):
    times = np.cumsum(np.random.default_rng(0).uniform(0.02, 0.2, 500))
    times[300:] += 10
    with pytest.raises(vagus.VagusError, match=r"uneven times.*data\.rate_hz"):
        timed(times)
    signal = timed(times, 2 * times, rate_hz=10).signal("x")
    np.testing.assert_allclose(signal.samples[signal.valid], 2 * signal.times_s[signal.valid])
    np.testing.assert_allclose(signal.invalid, [times[299:301]], atol=0.11)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Time (ms);PPG [mV]\n0;1,5\n500;NA\n1000;3\n", {}),
        (
            "'Elapsed time','PPG'\n'hh:mm:ss.mmm','mV'\n"
            "'0:00.000',1.5\n'0:00.500',-\n'0:01.000',3\n",
            {},
        ),
        (
            ",timestamp,ppg (mV),note\n0,2024-01-02 23:59:59.5,1.5,a\n"
            "1,2024-01-03 00:00:00,,b\n2,2024-01-03 00:00:00.5,3,\n",
            {},
        ),
        ("clock,ppg (mV)\n0,1.5\n500,inf\n1000,3\n", {"time": "clock", "time_unit": "ms"}),
        ("1.5\nnan\n3\n", {"rate_hz": 2, "channels": {"ppg": "column_1"}, "units": {"ppg": "mV"}}),
        ("ppg [mV]\n\n1.5\nNA\n\n3\n\n", {"rate_hz": 2}),
        ('ppg [mV]\n1.5\n""\n3\n', {"rate_hz": 2}),
        ("ppg [mV],y\n1.5,1\n,\n3,1\n", {"rate_hz": 2, "channels": ["ppg"]}),
    ],
)
def test_forms_of_one_signal(table, text, options):
    (name, signal), *others = vagus.read(table(text), use="csv", **options).signals.items()
    assert (name, signal.rate_hz, signal.unit, others) == ("ppg", 2, "mV", [])
    np.testing.assert_array_equal(signal.samples, [1.5, np.nan, 3])


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("x\n1\n2\n", {}, "no time column.*rate_hz"),
        ("t,x\n0,1\n1,2\n", {"rate_hz": 50}, "times give 1 Hz"),
        ("t,x\n0,1\n1,2\n2,oops\n", {}, "line 4, column 'x': 'oops'"),
        ("t,x\n0,1\n1,2\n2,3\n900000000,4\n", {}, "longest gap"),
        ("t,x\n", {}, "holds no signal"),
        ("t,pleth\n0,1\n1,2\n", {"channels": ["plet"]}, "Did you mean 'pleth'"),
    ],
)
def test_faults_are_named(table, text, options, message):
    with pytest.raises(vagus.VagusError, match=message):
        vagus.read(table(text), use="csv", **options)


def test_wild_times_raise_only_our_error(table):
    rng, refused = random.Random(0), 0
    for _ in range(150):
        times = [rng.choice([n, n, n, n, n, 0, "", "inf", 1e18, -1e300, 1e-300]) for n in range(6)]
        file = table("t,x\n" + "".join(f"{time},{rng.random()}\n" for time in times))
        reader = vagus.reader_for(file, use="csv")
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 150


def pulse_table(header, times, rate_hz=125):
    wave = np.sin(2 * np.pi * 1.2 * np.arange(len(times)) / rate_hz)
    return header + "".join(f"\n{t},{x:.3f}" for t, x in zip(times, wave, strict=True))


@pytest.mark.parametrize(
    ("header", "first", "step", "options", "said"),
    [
        ("time,ppg", 0, 0.008, {}, "seconds"),
        ("time,ppg", 0, 8, {}, "ms"),
        ("t,IR", 52_000, 8000, {}, "us"),
        ("timestamp,ECG lead II", 10**15, 8 * 10**6, {}, "ns"),
        ("time,value", 0, 8, {"rate_hz": 125}, "ms"),
        ("time,value", 10**9, 8000, {"time_unit": "us"}, None),
        ("time_us,value", 10**9, 8000, {}, None),
        ("time,ppg", 1715466600000, 8, {}, None),
        ("time (s),ppg", 0, 0.008, {}, None),
    ],
)
def test_the_unit_of_times_is_found_and_said(table, header, first, step, options, said):
    file = table(pulse_table(header, first + step * np.arange(600)))
    recording = vagus.read(file, use="csv", **options)
    assert list(recording.rates_hz.values()) == [125]
    notes = [note for note in recording.notes if "data.time_unit" in note]
    assert [f"read as {said};" in note for note in notes] == [True] * bool(said)


@pytest.mark.parametrize(("header", "step"), [("time,value", 8), ("time,ppg", 1)])
def test_a_doubtful_unit_is_asked_for(table, header, step):
    with pytest.raises(vagus.VagusError, match="time_unit=ms"):
        vagus.read(table(pulse_table(header, step * np.arange(600))), use="csv")


@pytest.mark.parametrize("step", [1, 4, 30])
def test_slow_signals_stay_in_seconds(timed, step):
    values = np.random.default_rng(0).normal(size=2000).cumsum()
    assert timed(step * np.arange(2000), values).signal("x").rate_hz == pytest.approx(1 / step)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "top",
    [
        "# Simple Text Format\n# Sampling Rate (Hz):= 100.00\n# Units:= mV\n# Labels:= PPG",
        "# Sampling Rate (Hz):= 100.00\n# Labels:= PPG\n# Units:= mV",
        "# fs = 100\nppg [mV]",
        "Sample rate: 0.1 kHz\nppg [mV]",
    ],
)
def test_the_rate_in_a_comment(table, top, encoding):
    recording = vagus.read(table(f"{top}\n1.5\n2.5\n3.5\n", "a.txt", encoding))
    ppg = recording.signal("ppg")
    assert (ppg.rate_hz, ppg.unit, ppg.samples.tolist()) == (100, "mV", [1.5, 2.5, 3.5])
    assert "100 Hz; data.rate_hz" in recording.notes[-1]


def test_fuzz_of_comments(table, damage):
    reader, refused = vagus.make_step("csv"), 0
    for _ in range(100):
        file = table(damage("# Sampling Rate (Hz):= 10.00\n# Labels:= X\tY\n1\t2\n3\t4\n"))
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 100


def test_kinds_that_share_a_column_are_never_mixed(table):
    file = table("t,type,value\n" + "".join(f"{n},ppg,1\n{n}.5,noise,70\n" for n in range(9)))
    with pytest.raises(vagus.VagusError, match="mixes ppg, noise"):
        vagus.read(file, use="csv")
    assert vagus.read(file, use="csv", kind="PPG").signal("value").samples.tolist() == [1] * 9


def test_ids_of_packets_are_no_people(table):
    file = table("t,id,x\n" + "".join(f"{n},{n // 5},1\n" for n in range(20)))
    assert len(vagus.read(file, use="csv").signal("x")) == 20


def test_people_who_share_a_file_in_a_folder_have_their_own_names(table, tmp_path):
    table("subject,t,x\n" + "".join(f"{n // 5},{n % 5},1\n" for n in range(10)), "a.csv")
    entries = vagus.make_step("csv", path=tmp_path).cohort().entries
    assert [(each.recording, each.subject) for each in entries] == [("a-0", "0"), ("a-1", "1")]
