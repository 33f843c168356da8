"""Each app's export, in small made-up files of its layout."""

import json
import random
import shutil
import struct
import zipfile
from collections import Counter

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_wearables._exports import apple, archive
from vagus_wearables._exports.examples import WRITERS

MINUTES = {"W": 80, "light": 160, "N3": 160, "REM": 80}


def minutes(night):
    stages, total = night.annotations["stage"], Counter()
    for label, duration_s in zip(stages.label, stages.duration_s, strict=True):
        total[label] += duration_s / 60
    return total


@pytest.fixture
def export(tmp_path):
    def export(app, name="export"):
        (folder := tmp_path / name).mkdir(parents=True)
        WRITERS[app](folder)
        return folder

    return export


def edit(file, change):
    file.write_text(change(file.read_text("utf-8")), "utf-8")


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("app", WRITERS)
def test_heart_rate_and_stages_land_on_one_clock(export, loaded, app, packed):
    path = export(app)
    if packed:
        shutil.make_archive(path, "zip", path.parent, path.name)
        path = path.with_suffix(".zip")
    [night] = loaded(path)
    assert night.meta == {"start_time": "2024-05-11T22:30:00+02:00"}
    assert minutes(night) == MINUTES
    assert night.annotations["stage"].onset_s[:4].tolist() == [0, 1200, 3600, 6000]
    assert night.events["heart_rate"].onset_s.tolist() == list(range(0, 28800, 60))
    assert "Private" not in str(night.notes)


@pytest.mark.parametrize("app", ["apple-health", "fitbit", "withings"])
def test_exports_of_two_people_are_never_mixed(export, loaded, tmp_path, app):
    export(app, "study/a")
    for file in export(app, "study/b").iterdir():
        edit(file, lambda text: text + "\n")
    with pytest.raises(vagus.VagusError, match="several"):
        loaded(tmp_path / "study")


def test_an_archive_is_not_unpacked_to_its_own_paths(export, loaded, tmp_path, monkeypatch):
    monkeypatch.setattr("tempfile.tempdir", str(scratch := tmp_path / "a" / "b"))
    scratch.mkdir(parents=True)
    with zipfile.ZipFile(packed := tmp_path / "data_ADA_17.zip", "w") as out:
        for file in export("withings").iterdir():
            out.writestr(f"../../{file.name}", file.read_text())
    before = set(tmp_path.rglob("*"))
    assert minutes(loaded(packed)[0]) == MINUTES
    assert set(tmp_path.rglob("*")) == before
    assert vagus.reader_for(packed).cohort().entries[0].recording == "withings"
    monkeypatch.setattr(archive, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(vagus.VagusError, match="limit"):
        loaded(packed)


def apple_record(kind, source, start, end, value):
    times = f'startDate="2024-05-{start}:00 +0200" endDate="2024-05-{end}:00 +0200"'
    kind = f"HK{'Category' if 'Sleep' in kind else 'Quantity'}TypeIdentifier{kind}"
    return (
        f'<Record type="{kind}" sourceName="{source}" device="&lt;&lt;HKDevice&gt;&gt;" {times} '
        f'value="{value}">\n<MetadataEntry key="HKTimeZone" value="Private"/>\n</Record>\n'
    )


def test_apple_takes_one_source_and_only_its_kinds(export, loaded, monkeypatch):
    monkeypatch.setattr(apple, "_CHUNK", 20_011)
    asleep = "HKCategoryValueSleepAnalysis"
    others = [
        ("SleepAnalysis", "Private’s iPhone", "11 21:00", "12 07:00", f"{asleep}InBed"),
        ("SleepAnalysis", "AutoSleep", "11 22:30", "12 06:30", f"{asleep}AsleepUnspecified"),
        *[("HeartRate", "Ring\x0b", f"12 0{at}:00", f"12 0{at}:00", 90) for at in range(3)],
        ("HeartRate", "Watch", "12 00:00", "13 00:00", 99),
        ("RestingHeartRate", "Watch", "12 01:30", "12 01:30", 40),
        ("HeartRateVariabilitySDNN", "Watch", "12 01:31", "12 01:31", 31.5),
        ("StepCount", "Watch", "12 03:00", "12 03:02", 25),
        ("StepCount", "Private’s iPhone", "12 03:01", "12 03:02", 21),
    ]
    broken_dtd = "<!DOCTYPE HealthData [\n<!ATTLIST RightEye\n<!ELEMENT Me EMPTY>]>\n"
    more = "".join(apple_record(*row) for row in others) + "</HealthData>"
    edit(
        file := export("apple-health") / "export.xml",
        lambda text: broken_dtd + text.replace("</HealthData>", more),
    )
    [night] = loaded(file)
    assert (minutes(night), night.end_s) == (MINUTES, 28800)
    assert (len(rates := night.events["heart_rate"]), rates.value.max()) == (480, 64)
    steps = night.events["movement"]
    assert (steps.value.tolist(), steps.duration_s.tolist()) == ([25], [120])
    assert len(night.notes) == 2
    assert "Private" not in str(night.notes)
    assert minutes(loaded(file, source="autosleep")[0]) == {"sleep": 480}


def test_apple_in_bed_is_no_stage_but_bounds_a_night(export, loaded):
    bed = ("SleepAnalysis", "Phone", "11 23:00", "12 06:00", "HKCategoryValueSleepAnalysisInBed")
    file = export("apple-health") / "export.xml"
    edit(file, lambda text: text[: text.index(' <Record type="HKCat')] + apple_record(*bed))
    [night] = loaded(file)
    assert (night.annotations, night.end_s) == ({}, 7 * 3600)
    assert "breaks off" in night.notes[0]


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S %z", "%Y-%m-%d %I:%M:%S\u202f%p %z"])
def test_tables_made_from_apples_export(export, loaded, tmp_path, form):
    from xml.etree import ElementTree

    records = ElementTree.parse(export("apple-health") / "export.xml").getroot()
    frame = pd.DataFrame(record.attrib for record in records)
    frame["type"] = frame["type"].str.replace(r"HK\w+Identifier", "", regex=True)
    for edge in ("startDate", "endDate"):
        frame[edge] = pd.to_datetime(frame[edge]).dt.strftime(form)
    (folder := tmp_path / "tables").mkdir()
    for kind, rows in frame.groupby("type"):
        rows.to_csv(folder / f"{kind}.csv", index=False)
    frame.to_csv(tmp_path / "all.csv", index=False)
    for path in (folder, tmp_path / "all.csv"):
        [night] = loaded(path)
        assert (minutes(night), len(night.events["heart_rate"])) == (MINUTES, 480)
        assert night.meta["start_time"] == "2024-05-11T22:30:00+02:00"


def test_fitbit_says_what_zone_it_assumes(export, loaded):
    ((folder := export("fitbit")) / "Profile.csv").unlink()
    [night] = loaded(folder)
    assert (len(night.events["heart_rate"]), "data.timezone" in night.notes[0]) == (360, True)
    [night] = loaded(folder, timezone="Europe/Paris")
    assert (len(night.events["heart_rate"]), night.notes) == (480, ())
    assert loaded(folder / "sleep-2024-05-11.json")[0].meta["start_time"] == "2024-05-11T22:30:00"


def test_fitbit_finds_the_offset_from_the_dip_in_a_days_heart_rate(export, loaded):
    ((folder := export("fitbit")) / "Profile.csv").unlink()
    clock = pd.date_range("2024-05-11 10:00", periods=2000, freq="min")
    bpm = np.where((clock >= "2024-05-12 03:30") & (clock < "2024-05-12 11:30"), 55, 80)
    rows = [
        {"dateTime": f"{at:%m/%d/%y %H:%M:%S}", "value": {"bpm": int(rate) + at.minute % 5}}
        for at, rate in zip(clock, bpm, strict=True)
    ]
    (folder / "heart_rate-2024-05-11.json").write_text(json.dumps(rows))
    [night] = loaded(folder)
    assert night.meta["start_time"] == "2024-05-11T22:30:00-05:00"
    assert "estimated" in night.notes[0]


def test_fitbit_counts_short_wakes_as_its_summary_does(export, loaded):
    [log] = json.loads((file := export("fitbit") / "sleep-2024-05-11.json").read_text())
    short = {"dateTime": "2024-05-11T23:40:00.000", "level": "wake", "seconds": 60}
    log["levels"]["shortData"] = [short]
    file.write_text(json.dumps([log]))
    assert [minutes(loaded(file, **p)[0])["W"] for p in ({}, {"short_wakes": True})] == [80, 81]
    log["levels"]["summary"] = {"wake": {"minutes": 81}}
    file.write_text(json.dumps({"sleep": [log, log]}))
    assert minutes(loaded(file)[0]) == MINUTES | {"W": 81, "N3": 159}


def test_fitbit_takeout_in_parts_with_the_newer_tables(export, loaded, tmp_path):
    header = "sleep_id,sleep_stage_type,start_utc_offset,sleep_stage_start,sleep_stage_end,"
    rows = [
        f"{id},{stage},+02:00,2024-05-11 20:30:00+0000,2024-05-12 04:30:00+0000,sleep_session_v{id}"
        for id, stage in ((1, "REM"), (2, "DEEP"))
    ]
    stages = "\n".join([header + "algorithm_version", *rows])
    rates = "timestamp,beats per minute,data source\n2024-05-12T01:00:30Z,70.0,Charge 6\n"
    (folder := tmp_path / "downloads").mkdir()
    with zipfile.ZipFile(folder / "takeout-20240601T120000Z-001.zip", "w") as out:
        for file in export("fitbit").glob("*.json"):
            out.write(file, f"Takeout/Fitbit/Global Export Data/{file.name}")
    with zipfile.ZipFile(folder / "takeout-20240601T120000Z-002.zip", "w") as out:
        out.writestr("Takeout/Fitbit/Health_GoogleData/UserSleepStages_2024-05-01.csv", stages)
        out.writestr("Takeout/Fitbit/Physical Activity_GoogleData/heart_rate_2024-05-12.csv", rates)
        steps = [{"dateTime": "05/12/24 02:00:00", "value": "12"}]
        out.writestr("Takeout/Fitbit/Global Export Data/steps-2024-05-01.json", json.dumps(steps))
    [night] = loaded(folder)
    assert (minutes(night), len(night.events["heart_rate"])) == ({"N3": 480}, 481)
    assert night.events["movement"].onset_s.tolist() == [5.5 * 3600]
    assert night.meta["start_time"] == "2024-05-11T22:30:00+02:00"


def test_samsungs_hourly_summaries_are_too_coarse(export, loaded):
    [table] = (folder := export("samsung")).glob("*heart_rate*.csv")
    assert len(loaded(table)[0].events["heart_rate"]) == 480
    shutil.rmtree(folder / "jsons")
    with pytest.raises(vagus.VagusError, match="too coarse"):
        loaded(table)
    [night] = loaded(folder)
    assert (minutes(night), len(night.events["heart_rate"])) == (MINUTES, 0)
    assert "too coarse" in night.meta["not_a_night"]


def test_one_damaged_file_of_many_is_left_out_and_said(export, loaded):
    [minutes_file] = (folder := export("samsung")).rglob("*.json")
    for at in range(20):
        minutes_file.with_name(f"{at}{minutes_file.name}").write_text("[]" if at else '[{"hea')
    [night] = loaded(folder)
    assert (len(night.events["heart_rate"]), night.notes[0][:13]) == (480, "1 of 23 files")
    minutes_file.write_text("")
    with pytest.raises(vagus.VagusError, match="no readable file"):
        loaded(folder)


def test_apple_passes_over_beds_without_a_watch_and_sleep_never_stopped(export, loaded):
    name = "HKCategoryValueSleepAnalysis"
    others = [
        ("SleepAnalysis", "App", "10 23:00", "13 09:00", f"{name}Asleep"),
        ("SleepAnalysis", "Phone", "14 22:30", "15 07:00", f"{name}InBed"),
        *[("HeartRate", "Watch", f"14 22:{at}", f"14 22:{at}", at + 30) for at in (35, 40, 45)],
    ]
    more = "".join(apple_record(*row) for row in others) + "</HealthData>"
    edit(file := export("apple-health") / "export.xml", lambda t: t.replace("</HealthData>", more))
    [night] = loaded(file)
    assert (minutes(night), night.end_s) == (MINUTES, 28800)


def test_withings_tables_are_known_by_name(export, loaded):
    file = export("withings") / "raw_bed_hr.csv"
    with pytest.raises(vagus.VagusError, match="only the name"):
        loaded(file.rename(file.with_name("raw_bed_respiratory-rate.csv")))


def test_garmins_lists_saved_alone(export, nights):
    content = json.loads((export("garmin") / "sleep_2024-05-12.json").read_text())
    rates = content["sleepHeartRate"][::2]
    [night] = nights("pulse.json", json.dumps(rates))
    assert (len(night.events["heart_rate"]), night.end_s) == (240, 239 * 120)
    assert minutes(nights("levels.json", json.dumps(content["sleepLevels"]))[0]) == MINUTES
    day = {
        "heartRateValues": [[rates[0]["startGMT"] - 1, None]]
        + [[r["startGMT"], 60] for r in rates[:5]]
    }
    assert len(nights("day.json", json.dumps(day))[0].events["heart_rate"]) == 5
    with pytest.raises(vagus.VagusError, match="no heart rate"):
        nights("stress.json", json.dumps(rates))


def fit_file(*messages):
    """Each message is its number, and its values by field number and struct's letter."""
    from fitdecode.utils import compute_crc

    body = b""
    for number, fields in messages:
        body += struct.pack("<BBBHB", 0x40, 0, 0, number, len(fields))
        for field, letter in fields:
            body += bytes([field, struct.calcsize(letter), {"B": 2, "H": 132, "I": 134}[letter]])
        body += b"\0" + struct.pack("<" + "".join(letter for _, letter in fields), *fields.values())
    content = struct.pack("<BBHI4s", 12, 16, 2100, len(body), b".FIT") + body
    return content + struct.pack("<H", compute_crc(content))


def garmin_uploads():
    zero = int(pd.Timestamp("2024-05-11 20:30").timestamp()) - 631065600
    day = [(0, {(0, "B"): 32}), (103, {(253, "I"): zero - 30000, (0, "I"): zero - 30000 + 7200})]
    day += [
        (55, {(26, "H"): (zero + at) % 65536, (27, "B"): 55 + at // 120 % 7})
        for at in range(-30000, 40000, 120)
    ]
    ends = np.cumsum([1200, 2400, 2400, 1200] * 4).tolist()
    sleep = [(0, {(0, "B"): 49}), (21, {(253, "I"): zero, (0, "B"): 74, (1, "B"): 0})]
    sleep += [(275, {(253, "I"): zero + end, (0, "B"): 1 + at % 4}) for at, end in enumerate(ends)]
    run = [(0, {(0, "B"): 4}), *[(20, {(253, "I"): zero + at, (3, "B"): 150}) for at in (1, 2)]]
    return {
        "1_WELLNESS.fit": fit_file(*day),
        "2_SLEEP_DATA.fit": fit_file(*sleep),
        "3.fit": fit_file(*run),
    }


def test_garmins_fit_files_in_a_days_zip_and_in_the_accounts(loaded, tmp_path):
    with zipfile.ZipFile(day := tmp_path / "2024-05-12.zip", "w") as out:
        for name, content in garmin_uploads().items():
            out.writestr(name, content)
    with zipfile.ZipFile(account := tmp_path / "account.zip", "w") as out:
        out.write(day, "DI_CONNECT/DI-Connect-Uploaded-Files/UploadedFiles_0-_Part1.zip")
    for path in (day, account):
        [night] = loaded(path)
        assert (minutes(night), night.meta) == (
            MINUTES,
            {"start_time": "2024-05-11T22:30:00+02:00"},
        )
        assert night.events["heart_rate"].onset_s.tolist() == list(range(0, 28801, 120))


def shortened(file):
    """A few records of a file, so that damage often meets its structure."""
    text = file.read_text("utf-8")
    if file.suffix != ".json":
        return "\n".join([*text.splitlines()[:4], *text.splitlines()[-3:]])
    cut = lambda item: {k: v[:3] if isinstance(v, list) else v for k, v in item.items()}  # noqa: E731
    content = json.loads(text, object_hook=cut)
    return json.dumps(content[:3] if isinstance(content, list) else content)


@pytest.mark.parametrize("app", sorted(set(WRITERS) - {"health-connect"}))
def test_fuzz(export, fuzz, app):
    for file in export(app).glob("*.*"):
        if file.name != "Profile.csv":
            assert fuzz(file.name, shortened(file), app, rounds=40) > 0


@pytest.mark.parametrize("name", ["export.zip", "export/health_connect_export.db", "a.fit"])
def test_fuzz_bytes(export, loaded, tmp_path, name):
    folder, rng, refused = export("health-connect"), random.Random(0), 0
    shutil.make_archive(folder, "zip", folder)
    (tmp_path / "a.fit").write_bytes(garmin_uploads()["2_SLEEP_DATA.fit"])
    content = (file := tmp_path / name).read_bytes()
    for _ in range(60):
        damaged = bytearray(content)
        for _ in range(8):
            damaged[rng.randrange(len(content))] = rng.randrange(256)
        file.write_bytes(damaged)
        try:
            loaded(file, use="garmin" if name == "a.fit" else "health-connect")
        except vagus.VagusError:
            refused += 1
    assert refused
