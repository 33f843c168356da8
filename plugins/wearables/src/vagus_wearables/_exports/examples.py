"""A made-up night in each app's layout, for the conformance kit and for tests.

It runs from 22:30 to 06:30 at UTC+2, with a heart rate every minute, and holds 80 minutes of wake,
160 of light sleep, 160 of deep sleep and 80 of REM.
"""

import contextlib
import json
import sqlite3
from collections.abc import Callable, Iterator
from datetime import UTC, datetime, timedelta, timezone
from pathlib import Path

from vagus.testing import Example

START = datetime(2024, 5, 11, 22, 30, tzinfo=timezone(timedelta(hours=2)))
_CYCLE = (("W", 20), ("light", 40), ("N3", 40), ("REM", 20))


def _runs(codes: dict[str, object]) -> Iterator[tuple[datetime, datetime, object]]:
    start = START
    for stage, minutes in _CYCLE * 4:
        yield start, (end := start + timedelta(minutes=minutes)), codes[stage]
        start = end


def _rates() -> list[tuple[datetime, int]]:
    return [(START + timedelta(minutes=at), 55 + at * at % 11) for at in range(480)]


def _codes(*codes: object) -> dict[str, object]:
    return dict(zip(("W", "light", "N3", "REM"), codes, strict=True))


def _ms(time: datetime) -> int:
    return round(1000 * time.timestamp())


def apple_health(folder: Path) -> None:
    def record(kind: str, start: datetime, end: datetime, value: object) -> str:
        times = f'startDate="{start:%Y-%m-%d %H:%M:%S %z}" endDate="{end:%Y-%m-%d %H:%M:%S %z}"'
        return f' <Record type="HK{kind}" sourceName="Watch" {times} value="{value}"/>\n'

    records = [record("QuantityTypeIdentifierHeartRate", at, at, bpm) for at, bpm in _rates()]
    records += [
        record("CategoryTypeIdentifierSleepAnalysis", a, b, f"HKCategoryValueSleepAnalysis{name}")
        for a, b, name in _runs(_codes("Awake", "AsleepCore", "AsleepDeep", "AsleepREM"))
    ]
    (folder / "export.xml").write_text(f"<HealthData>\n{''.join(records)}</HealthData>\n")


def fitbit(folder: Path) -> None:
    rates = [
        {"dateTime": f"{at.astimezone(UTC):%m/%d/%y %H:%M:%S}", "value": {"bpm": bpm}}
        for at, bpm in _rates()
    ]
    runs = [
        {"dateTime": f"{a:%Y-%m-%dT%H:%M:%S}.000", "level": level, "seconds": (b - a).seconds}
        for a, b, level in _runs(_codes("wake", "light", "deep", "rem"))
    ]
    logs = [{"dateOfSleep": "2024-05-12", "levels": {"data": runs}}]
    (folder / "heart_rate-2024-05-11.json").write_text(json.dumps(rates))
    (folder / "sleep-2024-05-11.json").write_text(json.dumps(logs))
    (folder / "Profile.csv").write_text("full_name,timezone\nPrivate,Europe/Berlin\n")


def garmin(folder: Path) -> None:
    def gmt(time: datetime) -> str:
        return f"{time.astimezone(UTC):%Y-%m-%dT%H:%M:%S}.0"

    start = {
        "sleepStartTimestampGMT": _ms(START),
        "sleepStartTimestampLocal": _ms(START) + 7200_000,
    }
    content = {
        "dailySleepDTO": start,
        "sleepLevels": [
            {"startGMT": gmt(a), "endGMT": gmt(b), "activityLevel": level}
            for a, b, level in _runs(_codes(3.0, 1.0, 0.0, 2.0))
        ],
        "sleepHeartRate": [{"value": bpm, "startGMT": _ms(at)} for at, bpm in _rates()],
    }
    (folder / "sleep_2024-05-12.json").write_text(json.dumps(content))


def health_connect(folder: Path) -> None:
    parent = "(row_id, app_info_id, start_time, end_time, start_zone_offset)"
    night = [(1, 1, _ms(START), _ms(START) + 8 * 3600_000, 7200)]
    contents: dict[str, list[tuple[object, ...]]] = {
        f"heart_rate_record_table {parent}": [*night],
        f"sleep_session_record_table {parent}": [*night],
        "heart_rate_record_series_table (parent_key, beats_per_minute, epoch_millis)": [
            (1, bpm, _ms(at)) for at, bpm in _rates()
        ],
        "sleep_stages_table (parent_key, stage_start_time, stage_end_time, stage_type)": [
            (1, _ms(a), _ms(b), code) for a, b, code in _runs(_codes(1, 4, 5, 6))
        ],
    }
    with contextlib.closing(sqlite3.connect(folder / "health_connect_export.db")) as database:
        for table, rows in contents.items():
            database.execute(f"CREATE TABLE {table}")
            database.executemany(f"INSERT INTO {table} VALUES (?{',?' * (len(rows[0]) - 1)})", rows)
        database.commit()


def oura(folder: Path) -> None:
    phases = "".join(
        f"{code}" * ((b - a).seconds // 300) for a, b, code in _runs(_codes(4, 2, 1, 3))
    )
    rates = {
        "interval": 60.0,
        "items": [bpm for _, bpm in _rates()],
        "timestamp": START.isoformat(),
    }
    cell = json.dumps(rates).replace('"', '""')
    header = "id;bedtime_start;heart_rate;sleep_phase_5_min;type"
    row = f'a1;{START.isoformat()};"{cell}";{phases};long_sleep'
    (folder / "sleepmodel.csv").write_text(f"{header}\n{row}\n")


def samsung(folder: Path) -> None:
    def table(
        name: str, prefix: str, value: str, rows: list[tuple[datetime, datetime, object]]
    ) -> None:
        header = ",".join(
            prefix + each for each in ("start_time", "end_time", "time_offset", value)
        )
        lines = [
            f"{a.astimezone(UTC):%Y-%m-%d %H:%M:%S}.000,{b.astimezone(UTC):%Y-%m-%d %H:%M:%S}.000,"
            f"UTC+0200,{cell},"
            for a, b, cell in rows
        ]
        text = "\n".join([f"{name},6300000,3", header, *lines])
        (folder / f"{name}.20240601120000.csv").write_text(text, "utf-8-sig")

    table("com.samsung.health.sleep_stage", "", "stage", [*_runs(_codes(*range(40001, 40005)))])
    hours = [(at, at + timedelta(minutes=59), bpm) for at, bpm in _rates()[::60]]
    name = "com.samsung.shealth.tracker.heart_rate"
    table(name, "com.samsung.health.heart_rate.", "heart_rate", [*hours])
    (inner := folder / "jsons" / name / "a").mkdir(parents=True)
    minutes = [{"heart_rate": bpm, "start_time": _ms(at)} for at, bpm in _rates()]
    (inner / "a1.com.samsung.health.heart_rate.binning_data.json").write_text(json.dumps(minutes))


def withings(folder: Path) -> None:
    def table(name: str, rows: list[tuple[datetime, list[object]]]) -> None:
        lines = [f'{at.isoformat()},"{[60] * len(values)}","{values}"' for at, values in rows]
        text = "\n".join(["start,duration,value", *lines]).replace(" ", "")
        (folder / f"raw_bed_{name}.csv").write_text(text)

    rates, runs = _rates(), _runs(_codes(0, 1, 2, 3))
    table(
        "hr", [(rates[at][0], [bpm for _, bpm in rates[at : at + 60]]) for at in range(0, 480, 60)]
    )
    table("sleep-state", [(a, [code] * ((b - a).seconds // 60)) for a, b, code in runs])


WRITERS: dict[str, Callable[[Path], None]] = {
    each.__name__.replace("_", "-"): each
    for each in (apple_health, fitbit, garmin, health_connect, oura, samsung, withings)
}


def example(step: str, folder: Path) -> Example:
    """The folder of one app's export."""
    (own := folder / "export").mkdir()
    WRITERS[step](own)
    return Example({"path": own})
