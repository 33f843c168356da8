"""The reader of the database that Android's Health Connect exports."""

import contextlib
import sqlite3
from typing import Any, ClassVar

import attrs
import numpy as np

import vagus
from vagus_wearables._exports.archive import Member
from vagus_wearables._exports.export import Export
from vagus_wearables._nights import Clock, Diary, Track
from vagus_wearables._nights.stamps import LAST_S

MAX_DATABASE_BYTES = 4 * 2**30
# 3 is out of bed, and 7 awake in bed. 5 is deep sleep here, though REM in polysomnography.
STAGES = {1: "W", 2: "sleep", 3: "W", 4: "light", 5: "N3", 6: "REM", 7: "W"}
_RATES = ("heart_rate_record_table", "heart_rate_record_series_table")
_SLEEP = ("sleep_session_record_table", "sleep_stages_table")


def _rows(database: sqlite3.Connection, columns: str, parent: str, child: str | None = None) -> Any:
    """Columns of numbers, each row ending with its app and offset; empty without the tables."""
    listing = database.execute("SELECT name FROM sqlite_master WHERE type = 'table'")
    found = [np.empty((0, columns.count(",") + 3))]
    if {parent, child or parent} <= {name for (name,) in listing}:
        join = f" JOIN {child} c ON c.parent_key = p.row_id" if child else ""
        query = f"SELECT {columns}, p.app_info_id, p.start_zone_offset FROM {parent} p{join}"
        cursor = database.execute(query)
        while batch := cursor.fetchmany(100_000):
            found.append(np.array(batch, float))
    rows = np.concatenate(found)
    return rows[(rows[:, 0] > 0) & (rows[:, 0] < 1e3 * LAST_S)].T


@attrs.frozen
class HealthConnect(Export):
    """``Health Connect.zip``, or the database in it; a recording for each night.

    It gives ``heart_rate``, steps as ``movement``, and the annotation ``stage``. Of several apps,
    one serves each night. Titles, notes and routes are never read.
    """

    app: ClassVar[str] = "Health Connect"
    names: ClassVar[str] = r"health.?connect.*\.db"

    @classmethod
    def is_own(cls, member: Member) -> bool:
        head = member.head(2**20)
        return head.startswith("SQLite format 3") and (
            "connect" in member.name.lower() or "_record_table" in head
        )

    def parse(self, members: list[Member]) -> Diary:
        if len(members) > 1:
            raise vagus.VagusError(f"There are several exports like {members[0].name}. Name one.")
        with self.parsing(members[0]), members[0].on_disk(MAX_DATABASE_BYTES) as path:
            address = f"{path.resolve().as_uri()}?mode=ro&immutable=1"
            try:
                with contextlib.closing(sqlite3.connect(address, uri=True)) as database:
                    return _of_database(database)
            except sqlite3.Error as error:
                raise ValueError(error) from error


def _of_database(database: sqlite3.Connection) -> Diary:
    rates = _rows(database, "c.epoch_millis, c.beats_per_minute", *_RATES)
    stages = _rows(database, "c.stage_start_time, c.stage_end_time, c.stage_type", *_SLEEP)
    beds = _rows(database, "p.start_time, p.end_time", _SLEEP[0])
    steps = _rows(database, "p.start_time, p.end_time, p.count", "steps_record_table")
    apps = np.unique(np.nan_to_num(np.concatenate([each[-2] for each in (rates, beds, steps)])))
    names = {}
    with contextlib.suppress(sqlite3.Error):
        names = dict(database.execute("SELECT row_id, package_name FROM application_info_table"))

    def source(rows: Any) -> Any:
        return np.searchsorted(apps, np.nan_to_num(rows[-2]))

    labels = [STAGES.get(code) for code in stages[2]]
    return Diary(
        rates=Track.of(rates[0] / 1e3, rates[1], source=source(rates)),
        stages=Track.of_stages(stages[0] / 1e3, stages[1] / 1e3, labels, source(stages)),
        beds=Track.of(beds[0] / 1e3, 0, (beds[1] - beds[0]) / 1e3),
        movement=Track.of(steps[0] / 1e3, steps[2], (steps[1] - steps[0]) / 1e3, source(steps)),
        clock=Clock.joined([Clock.of_offsets(each[0] / 1e3, each[-1]) for each in (rates, beds)]),
        sources=tuple(str(names.get(app, "")) for app in apps),
    )
