"""Polar's sensors, as Polar Sensor Logger and Polar Flow's sessions export them."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_wearables._beat_times import Array, by_stamps
from vagus_wearables._columns import matching
from vagus_wearables._nights import bounds_param, checked
from vagus_wearables._readings import tidy
from vagus_wearables._text_tables import first_lines, table_of

MAX_SAMPLES = 2**28
_SENSOR_CLOCK = "sensor timestamp [ns]"
# Each kind of file, by a part of its header.
_KINDS = {
    "ppi": r"phone.*timestamp\W.*pp-interval",
    "waves": r"phone timestamp\W+sensor timestamp \[ns\].*(channel 0|ecg \[|\Wx \[)",
    "session": r"name\W+sport\W+date\W+start time",
    "intervals": r"duration\W+offline$",
}
_MOTION = {"mg": ("acc", "g", 1e-3), "dps": ("gyro", "°/s", 1), "g": ("magnetic", "G", 1)}


def _kind(file: Path) -> str | None:
    header = next(iter(first_lines(file)), "").lower()
    return next((kind for kind, start in _KINDS.items() if re.match(start, header)), None)


@attrs.frozen
class Polar(vagus.Reader):
    """Polar Sensor Logger's PPI, PPG, ECG and motion files, and Polar Flow's CSV of a session.

    Intervals become ``beats``, and those that the sensor doubts end in the label ``gap``. The mean
    of the optical channels becomes ``ppg``. Waves are timed by the sensor's clock, and start by the
    phone's. A session gives ``heart_rate``. The logger's RR and HR files are ordinary tables, for
    ``beat-list`` and ``watch``.
    """

    bounds: str | None = bounds_param()

    @classmethod
    def recognises(cls, file: Path) -> int:
        return 3 if _kind(file) else 0

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        if (kind := _kind(file := entry.files[0])) is None:
            raise vagus.VagusError(f"{file.name} begins with none of Polar's headers.")
        read = {"ppi": _ppi, "waves": _waves, "session": _session, "intervals": _intervals}[kind]
        return checked(read(file), self.bounds)


def _filled(frame: pd.DataFrame, columns: Sequence[str], file: Path) -> pd.DataFrame:
    if len(frame := frame.dropna(subset=list(columns))) < 2:
        raise vagus.VagusError(f"{file.name} has fewer than two rows of {columns[-1]!r}.")
    return frame


def _lengths_s(column: pd.Series, file: Path) -> Array:
    if len(bad := column[~column.between(0, 1e9)]):
        raise vagus.VagusError(f"{file.name} has the interval {bad.iloc[0]:g}.")
    return np.asarray(column.to_numpy(float) / 1000)


def _of_beats(times_s: Array, gaps: Any, notes: Sequence[str], **meta: str) -> vagus.Recording:
    beats = vagus.Events(times_s, label=np.where(gaps, "gap", ""))
    beats = beats[np.diff(beats.onset_s, prepend=-np.inf) > 0]
    span_s = (0.0, float(beats.onset_s[-1]))
    return vagus.Recording(events={"beats": beats}, meta=meta, notes=tuple(notes), span_s=span_s)


def _ppi(file: Path) -> vagus.Recording:
    # Two columns have one name: the first is the contact, the second whether that is known.
    text = re.sub(r"(?i)(contact\W+contact)", r"\1 supported", tables.read_text(file), count=1)
    frame = table_of(text, str(file), numbers=["pp-interval*", "blocker"])
    name = tables.require_column(frame, "PP-interval [ms]", file)
    frame = _filled(frame, [frame.columns[0], name], file)
    doubted = frame.index.to_series().diff() > 1  # after a row without an interval
    clock = tables.read_times(frame.iloc[:, 0], file.name, serial_days=True, summer_time=True)
    for blocker in matching(frame, "blocker"):
        doubted |= frame[blocker] == 1
    contact, known = matching(frame, "(skin )?contact"), matching(frame, ".*contact supported")
    # The Verity Sense reports no contact at all times, so that counts only if it ever reports one.
    if contact and known and (frame[contact[0]] == 1).any():
        doubted |= (frame[contact[0]] == 0) & (frame[known[0]] == 1)
    beats = by_stamps(_lengths_s(frame[name], file), clock.seconds)
    notes = [*clock.notes, *beats.notes]
    if doubted.any():
        notes.append("Intervals that the sensor flags for movement or lost contact are gaps.")
    # The first packet holds beats from before its stamp.
    early_s, meta = float(np.floor(min(beats.times_s[0], 0))), dict(clock.meta)
    if "start_time" in meta and early_s > -3600:
        start = datetime.fromisoformat(meta["start_time"]) + timedelta(seconds=early_s)
        meta["start_time"] = start.isoformat()
    gaps = beats.lost | doubted.to_numpy()[beats.rows]
    return _of_beats(beats.times_s - early_s, gaps, notes, **meta)


def _intervals(file: Path) -> vagus.Recording:
    """Flow's export for HRV. An ``offline`` row is the length of a loss of contact."""
    frame = tables.read_table(file, expect=["duration", "offline"], numbers=["duration"])
    frame = _filled(frame, ["duration"], file)
    offline = frame["offline"].astype(str).str.lower().isin(["true", "1", "1.0", "wahr"])
    return _of_beats(np.r_[0, _lengths_s(frame["duration"], file).cumsum()], [0, *offline], [])


def _session(file: Path) -> vagus.Recording:
    """Two rows sum up the session, and name its owner. A second header begins the samples."""
    text = tables.read_text(file)
    if not (second := re.search(r'(?im)^"?sample rate', text)):
        raise vagus.VagusError(f"{file.name} has no line that begins with 'Sample rate'.")
    summary, skipped = text[: second.start()], "\n" * text.count("\n", 0, second.start())
    frame = table_of(skipped + text[second.start() :], str(file), expect=["Time"], numbers=["hr*"])
    rate = tables.require_column(frame, "HR (bpm)", file)
    frame = _filled(frame, ["Time", rate], file)
    elapsed = pd.to_timedelta(frame["Time"].astype(str), errors="coerce").dt.total_seconds()
    if len(bad := frame["Time"][~elapsed.between(0, 16 * 86400)]):
        raise vagus.VagusError(f"{file.name} has the time {bad.iloc[0]!r}. Write it as 01:30:00.")
    readings, notes = tidy(elapsed, frame[rate])
    return vagus.Recording(events={"heart_rate": readings}, meta=_start(summary), notes=notes)


def _start(summary: str) -> dict[str, str]:
    """Flow writes the day first, and the local time."""
    found = re.search(r"(\d{1,4})[-.](\d\d)[-.](\d{1,4})\W+(\d\d?):(\d\d):(\d\d)", summary)
    try:
        first, month, last, hour, minute, second = map(int, found.groups() if found else ())
        year, day = max(first, last), min(first, last)
        return {"start_time": datetime(year, month, day, hour, minute, second).isoformat()}
    except ValueError:
        return {}


def _waves(file: Path) -> vagus.Recording:
    frame = tables.read_table(file, expect=[_SENSOR_CLOCK], numbers=["*]", "channel*", "ambient"])
    frame = _filled(frame, [frame.columns[0], _SENSOR_CLOCK], file)
    places, rate_hz = _grid(frame[_SENSOR_CLOCK].to_numpy(float) / 1e9, frame.iloc[:, 0], file)

    def signal(values: pd.Series, unit: str | None = None) -> vagus.Signal:
        samples = np.full(places[-1] + 1, np.nan)
        samples[places] = values.replace([np.inf, -np.inf], np.nan)
        return vagus.Signal(samples, rate_hz, unit)

    signals, notes = {}, []
    if lights := matching(frame, r"channel \d"):
        signals = {name: signal(frame[name]) for name in (*lights, *matching(frame, "ambient"))}
        signals = {"ppg": signal(frame[lights].mean(axis=1, skipna=False))} | signals
        notes.append(
            "'ppg' is the mean of the optical channels; a step's signal picks one of them."
        )
    for name in frame:
        if re.fullmatch(r"(?i)ecg \[uv\]", name):
            signals["ecg"] = signal(frame[name], "µV")
        elif (axis := re.fullmatch(r"([xyz]) \[(\w+)\]", name.lower())) and axis[2] in _MOTION:
            kind, unit, scale = _MOTION[axis[2]]
            signals[f"{kind}_{axis[1]}"] = signal(frame[name] * scale, unit)
    if not signals:
        raise vagus.VagusError(f"{file.name} has no known signal among {tables.listed(frame)}.")
    if places[-1] >= len(places):
        notes.append("There are gaps in time, which stay invalid.")
    start = tables.read_times(frame.iloc[:1, 0], file.name)
    return vagus.Recording(signals, meta=start.meta, notes=(*notes, *start.notes))


def _grid(times_s: Array, phone: pd.Series, file: Path) -> tuple[Any, float]:
    """Each row's sample number, and the rate. Steps wobble where one packet meets the next."""
    steps_s = np.diff(times_s)
    if not 1e-4 < (usual_s := np.median(steps_s)) < 1:
        raise vagus.VagusError(f"{file.name}: the sensor's times are usually {usual_s:g} s apart.")
    # The sensor's clock jumps when it is set or restarted, so long pauses are timed by the phone.
    if len(jumps := np.flatnonzero(~(np.abs(steps_s) < 10))):
        around = tables.read_times(phone.iloc[np.r_[jumps, jumps + 1]], file.name).seconds
        steps_s[jumps] = np.maximum(around[len(jumps) :] - around[: len(jumps)], usual_s)
    gaps = steps_s > 3.5 * usual_s
    period_s = steps_s[~gaps & (steps_s > -3.5 * usual_s)].mean()
    counts = np.where(gaps, np.rint(steps_s / max(period_s, usual_s / 2)), 1)
    if period_s < usual_s / 2 or not counts.sum() < min(MAX_SAMPLES, 2**22 + 100 * len(counts)):
        raise vagus.VagusError(
            f"{file.name} has steps of {steps_s.min():g} to {steps_s.max():g} s. Split it there."
        )
    return np.r_[0, counts.cumsum()].astype(np.intp), float(f"{1 / period_s:.7g}")
