"""Numbers in hypnogram tables, as stages and as times, and the exports of MNE and Embla."""

import numpy as np
import pandas as pd
import pytest

import vagus

# Four cycles of two hours, by the minute.
CYCLE = {"W": 20, "light": 25, "N3": 40, "light ": 15, "REM": 20}
NIGHT = [stage.strip() for stage, length in CYCLE.items() for _ in range(length)] * 4
MINUTES = {"W": 80, "light": 160, "N3": 160, "REM": 80}
BY_EPOCH = {"W": 80, "N2": 160, "N3": 160, "REM": 80}


def minutes(recording):
    stages = recording.annotations["stage"]
    return (pd.Series(stages.duration_s).groupby(stages.label).sum() / 60).round(1).to_dict()


def coded(*codes):
    clock = pd.date_range("2024-05-11 22:30", periods=480, freq="min")
    numbers = pd.Series(NIGHT).map(dict(zip(MINUTES, codes, strict=True)))
    return pd.DataFrame({"time": clock, "stage": numbers}).to_csv(index=False)


@pytest.fixture
def read(tmp_path):
    def read(text, name="night.csv", **parameters):
        (tmp_path / name).write_text(text, "utf-8")
        return vagus.read(tmp_path / name, **parameters)

    return read


@pytest.mark.parametrize(
    ("codes", "name", "scheme", "expected"),
    [
        ((1, 4, 5, 6), "a.csv", "health-connect", MINUTES),
        ((0, 1, 2, 3), "withings.csv", "withings", MINUTES),
        ((4, 2, 1, 3), "my_oura_night.csv", "oura", MINUTES),
        ((40001, 40002, 40003, 40004), "a.csv", "samsung", MINUTES),
        ((0, 2, 3, 4), "a.csv", "yasa", BY_EPOCH),
        ((0, 2, 4, 5), "a.csv", "nsrr", BY_EPOCH),
    ],
)
def test_known_codes_are_recognised_and_said(read, codes, name, scheme, expected):
    recording = read(coded(*codes), name)
    assert minutes(recording) == expected
    assert f"{scheme!r}" in recording.notes[-1] and "data.codes" in recording.notes[-1]


@pytest.mark.parametrize(
    ("codes", "setting"),
    [
        ((0, 1, 2, 3), "withings"),
        ((4, 2, 1, 3), "oura"),
        ((2, 3, 4, 5), "apple"),
        ((5, 2, 1, 4), {"5": "W", "2": "light", "1": "N3", "4": "REM"}),
    ],
)
def test_doubtful_codes_are_asked_for(read, codes, setting):
    with pytest.raises(vagus.VagusError, match=r"data\.codes=NAME"):
        read(coded(*codes))
    assert minutes(read(coded(*codes), codes=setting)) == MINUTES


def test_a_night_without_rem_is_known_by_its_deep_sleep(read):
    codes = np.repeat([0, 1, 2, 3, 2, 2] * 3, 20)
    assert minutes(read("\n".join(["stage", *map(str, codes)])))["N3"] == 30


def test_a_table_of_several_nights_is_not_one(read):
    first = coded(1, 4, 5, 6)
    both = first + first.partition("\n")[2].replace("-05-1", "-08-2")
    with pytest.raises(vagus.VagusError, match=r"2 recordings.*data\.night=2024-08-21"):
        read(both)
    night = read(both, night="2024-08-21")
    assert (minutes(night), night.meta["start_time"]) == (MINUTES, "2024-08-21T22:30:00")


def test_the_real_nights_of_sleep_accel_are_never_misread(data, read):
    names, asked = np.array(["W", "N1", "N2", "N3", "N3", "REM"]), 0
    for file in sorted((data / "sleep-accel/labels").glob("*.txt")):
        codes = np.loadtxt(file, delimiter=",", dtype=int)[:, 1]
        for written in (codes, np.array([0, 1, 2, 3, 3, 4, -1])[codes]):
            try:
                stages = read("\n".join(["stage", *map(str, written)])).annotations["stage"]
            except vagus.VagusError:
                assert written is not codes or 5 not in codes
                asked += 1
            else:
                assert stages.label.tolist() == names[codes[codes >= 0]].tolist()
    assert asked < 10


@pytest.mark.parametrize(
    "comment",
    [
        "# one row for each 30 s\n# 0 wake, 1 N1, 2 N2, 3 N3, 4 REM",
        "# 1 value per 30 seconds (1 / 30 Hz)\n# 0: Wake, 1: N1, 2: N2, 3: N3, 4: REM",
        "# Wake = 0; N2 = 2; REM = 4",
        "# codes: 0=W 2=N2 4=REM",
    ],
)
def test_a_comment_explains_the_codes(read, comment):
    recording = read(f"{comment}\n0\n0\n2\n4\n", "a.txt")
    assert minutes(recording) == {"W": 1, "N2": 0.5, "REM": 0.5}
    assert "comment: 0 W, 2 N2, 4 REM" in recording.notes[-1]


def test_the_classes_of_a_signal_are_no_stages(read):
    assert list(read("time,x,label\n0,1.5,0\n0.1,2.5,1\n0.2,2,1\n").signals) == ["x", "label"]


def timed(header, step, duration=None):
    lasting = f",{duration}" if duration else ""
    rows = (f"{round(n * step, 5)}{lasting},{'W' if n < 41 else 'N2'}" for n in range(120))
    return "\n".join([header, *rows])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (timed("time,stage", 0.5), "as min;"),
        (timed("time,stage", 30), "as s;"),
        (timed("time,stage", 30000), "as ms;"),
        (timed("time,stage", 1 / 120), "as h;"),
        (timed("onset,duration,stage", 0.5, 0.5), "as min;"),
        (timed("start_s,duration,stage", 30, 30000), "as ms,"),
        (timed("Time [min],stage", 0.5), ""),
        (timed("epoch,stage", 1), "epochs of 30 s"),
    ],
    ids=range(8),
)
def test_an_hour_in_any_unit(read, text, said):
    recording = read(text)
    assert minutes(recording) == {"W": 20.5, "N2": 39.5}
    assert said in " ".join(recording.notes)


@pytest.mark.parametrize(
    "text",
    [timed("time,stage", 1), "time,stage\n0,W\n12,N1\n17,N2\n45,N3\n88,N2\n95,REM\n119,W\n"],
    ids=range(2),
)
def test_a_doubtful_unit_is_asked_for(read, text):
    with pytest.raises(vagus.VagusError, match=r"data\.time_unit"):
        read(text)
    assert sum(minutes(read(text, time_unit="min")).values()) == pytest.approx(120, abs=0.5)


@pytest.mark.parametrize("ending", ["csv", "txt"])
def test_annotations_as_mne_saves_them(tmp_path, ending):
    import mne

    texts = ["Lights off", "Sleep stage W", "Sleep stage 2", "Arousal", "Sleep stage 4"]
    marks = mne.Annotations([0, 0, 1200, 1300, 2400], [0, 1200, 1200, 9, 1200], texts)
    marks.save(file := tmp_path / f"marks.{ending}")
    recording = vagus.read(file)
    assert minutes(recording) == {"W": 20, "N2": 20, "N3": 20}
    assert recording.annotations["event"].label.tolist() == ["Lights off", "Arousal"]


EMBLA = [("LIGHTS-OFF", 0, 0), ("SLEEP-S0", 0, 30), ("SLEEP-MT", 30, 30), ("SLEEP-S4", 60, 30)]
REMLOGIC_TEXT = (
    "RemLogic Event Export\nPatient:\tJo Doe\n\nEvents Included:\nSLEEP-S0\nSLEEP-S4\n\n"
    "Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation\n"
) + "".join(f"W\tSupine\t22.0{at // 60}.{at % 60:02}\t{e}\t{s}\tC4\n" for e, at, s in EMBLA)
REMLOGIC_XML = "<EventExport><Events>{}</Events></EventExport>".format(
    "".join(
        f"<Event><Type>{name}</Type><StartTime>2021-03-09T22:0{at // 60}:{at % 60:02}.000000"
        f"</StartTime><StopTime>2021-03-09T22:0{(at + s) // 60}:{(at + s) % 60:02}</StopTime>"
        "</Event>"
        for name, at, s in EMBLA
    )
)
NSRR = "<PSGAnnotation><ScoredEvents>{}</ScoredEvents></PSGAnnotation>".format(
    "".join(
        f"<ScoredEvent><EventType>Stages|Stages</EventType><EventConcept>{name}|{name}"
        f"</EventConcept><Start>{at}</Start><Duration>{s}</Duration></ScoredEvent>"
        for name, at, s in EMBLA
    )
)


@pytest.mark.parametrize(
    ("name", "text"),
    [("a.txt", REMLOGIC_TEXT), ("a.xml", REMLOGIC_XML), ("b.xml", NSRR)],
    ids=range(3),
)
def test_emblas_stages_and_markers(read, name, text):
    recording = read(text, name)
    stages = recording.annotations["stage"]
    assert (stages.label.tolist(), stages.onset_s.tolist()) == (["W", "N3"], [0, 60])
    assert recording.annotations["event"].label.tolist() == ["LIGHTS-OFF"]
    assert "Doe" not in str(recording.notes)


@pytest.mark.parametrize(
    ("use", "text"),
    [
        ("psg-xml", REMLOGIC_XML),
        ("hypnogram", REMLOGIC_TEXT),
        ("hypnogram", "# 0 wake, 4 REM\n0\n4\n4\n"),
        ("hypnogram", "time,duration,stage\n" + "".join(f"{n / 2},.5,{n}\n" for n in range(7))),
    ],
    ids=range(4),
)
def test_fuzz(tmp_path, damage, use, text):
    reader, refused = vagus.make_step(use), 0
    for _ in range(100):
        (file := tmp_path / "a.txt").write_text(damage(text), "utf-8")
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 100
