"""Hypnograms as tables: a user's own, and those that ``vagus predict`` writes."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_polysomnography._codes import SCHEMES, Column, Scheme, code_of, stages_of
from vagus_polysomnography._stage_parts import parts_of, picked, rows_of
from vagus_polysomnography._stage_times import Clock, Unit, has_durations, only_times
from vagus_polysomnography._stages import EPOCH_S, MARKER, STAGE_OF, STAGES, hypnogram, plain

_STAGE = ("stage", "sleep_stage", "stages", "prediction", "hypnogram", "label")
# Tables of annotations hold arousals, lights and the like among their stages.
_ANNOTATION = ("description", "event", "annotation", "trial_type")


def _is_stage(text: str) -> bool:
    return plain(text) in STAGE_OF or bool(re.fullmatch(r"(?i)(sleep.)?stage.?\d", text))


def _head(file: Path) -> str:
    with file.open("rb") as stream:
        head = stream.read(4096).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    return head.decode("latin-1").replace("\r", "\n")


def _comments(file: Path) -> str:
    return "\n".join(re.findall(r'^"?#.*', _head(file), re.MULTILINE))


@attrs.frozen
class Hypnogram(tables.TableReader):
    """A table of stages, as the annotation ``stage``: a row for each epoch or each run of them.

    The column ``stage`` (or ``prediction``) holds names such as Wake, N2, deep or REM. Times come
    from ``start_s`` or ``time``, as numbers or by the clock, with ``duration`` or ``end``; else
    from ``epoch``; else rows are epochs from time zero. A note says how numbers were read, as
    stages or as times, and doubtful ones need ``codes`` or ``time_unit``. Rows that are no stage,
    as in MNE's and RemLogic's annotations, become the annotation ``event``. A table of several
    people or nights gives a recording for each.
    """

    epoch_s: float = vagus.param(EPOCH_S, "Length of a row that states none.", above=0)
    codes: Mapping[str, str] | Scheme | None = vagus.param(
        None,
        'Whose numbers the stages are, or what they mean, as in { 4 = "REM", 7 = "unscored" }.',
    )
    time_unit: Unit | None = vagus.param(None, "Unit of times that are plain numbers.")
    person: str | None = vagus.param(None, "Only this person, in a table of several.")
    night: str | None = vagus.param(None, "Only this night, by the date of its evening, or last.")

    def __attrs_post_init__(self) -> None:
        for name in self.codes.values() if isinstance(self.codes, Mapping) else ():
            if plain(name) not in STAGE_OF:
                hint = vagus.suggest(name, [*STAGES, "unscored"])
                raise vagus.VagusError(f"codes has {name!r}, which is no stage. {hint}")

    @classmethod
    def recognises(cls, file: Path) -> int:
        try:
            frame = cls()._rows(file, max_rows=200)
        except vagus.VagusError:
            return 0
        cells = frame["stage"].dropna().astype(str)
        named = sum(map(_is_stage, cells)) > (
            2 if frame.attrs["mixed"] and len(cells) > 6 else len(cells) / 2
        )
        numbered = all(re.fullmatch(r"-[12]|\d|10|4000[1-4]", code_of(cell)) for cell in cells)
        numbered = numbered and (only_times(frame) or not frame.attrs.get("vague"))
        if not frame.attrs["named"]:  # bare numbers may be any signal
            hinted = re.search(r"hypno|stag|\brem\b", f"{file.name} {_comments(file)}".lower())
            return 2 * (named or (numbered and bool(hinted)))
        return 2 * (len(cells) > 0 and (named or (numbered and frame.shape[1] <= 4)))

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        parts = parts_of(self._rows(file), file, self.time_unit)
        return [
            vagus.Entry(
                recording=part.name,
                subject=part.options.get("person"),
                files=(file,),
                options=part.options,
                rates_hz={},
                annotations=("stage",),
            )
            for part in picked(parts, {"person": self.person, "night": self.night}, file)
        ]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        frame = self._rows(file := entry.files[0])
        notes = list(frame.attrs["notes"])
        frame = rows_of(frame, entry.options, file, self.time_unit)
        if frame.empty:
            raise vagus.VagusError(f"{file.name} has no rows.")
        comments = _comments(file)
        clock = Clock(frame, self.time_unit, self._epoch_s(comments), file.name)
        times, durations_s = clock.read()
        cells, is_event = frame["stage"].to_numpy(), self._events(frame)
        timed = np.flatnonzero(np.isfinite(times.seconds) & ~is_event)
        rows = timed[np.unique(times.seconds[timed], return_index=True)[1]]
        if not np.array_equal(rows, np.flatnonzero(~is_event)):
            notes.append("Rows were sorted by time; those that repeat or lack one were dropped.")
        onsets_s = times.seconds[rows]
        lengths_s = self._lengths(onsets_s, cells[rows], clock.epoch_s)
        if durations_s is not None and np.isfinite(durations_s).any():
            stated_s = np.nan_to_num(durations_s[rows], nan=clock.epoch_s)
            lengths_s = stated_s if stated_s.any() else lengths_s  # else rows only mark changes
        stages, said = stages_of(Column(cells[rows], lengths_s, comments, file.name), self.codes)
        annotations = {"stage": hypnogram(onsets_s, lengths_s, stages, file.name)}
        if (is_event := is_event & np.isfinite(times.seconds)).any():
            lasting_s = 0 if durations_s is None else np.nan_to_num(durations_s[is_event])
            labels = [str(cell)[:200] for cell in cells[is_event]]
            annotations["event"] = vagus.Events(times.seconds[is_event], lasting_s, labels)
            notes.append(f"Taken as events, not stages: {tables.listed(dict.fromkeys(labels))}.")
        notes += [*times.notes, *clock.notes, *said]
        return vagus.Recording(annotations=annotations, meta=times.meta, notes=tuple(notes))

    def _rows(self, file: Path, max_rows: int | None = None) -> pd.DataFrame:
        """The table, with the column ``stage``. Without a header, that is the last one."""
        if "SLEEP-" in (head := _head(file)) and re.search(r"\[hh:mm:ss\]\WEvent\b", head):
            frame = self.table(file, expect=["Event"], max_rows=max_rows)
            # RemLogic's title names the patient, and Sleep Stage is filled for any event.
            frame.attrs |= {"notes": [], "named": True, "mixed": True}
            return frame.rename(columns={"Event": "stage"})
        frame = self.table(file, max_rows=max_rows)
        named = frame.attrs["header"]
        others = _ANNOTATION if has_durations(frame) else _ANNOTATION[:1]
        name = tables.find_column(frame.columns, *_STAGE, *others)
        # Under these names, numbers may as well be the classes or triggers of a signal.
        frame.attrs["vague"] = bool(name and tables.find_column(("label", *others), name))
        mixed = bool(name and tables.find_column(_ANNOTATION, name)) and has_durations(frame)
        if not name:
            is_comment = frame.shape[1] == 1 and frame.columns[0] in " ".join(
                _comments(file).split()
            )
            if frame.shape[1] > 3 or (
                named and not is_comment and not _is_stage(frame.columns[-1])
            ):
                tables.require_column(frame, "stage", file.name)
            names = [*("start", "duration")[: frame.shape[1] - 1], name := "stage"]
            frame, named = self.table(file, names=names, max_rows=max_rows), False
            mixed = "MNE-Annotations" in head
        frame.attrs |= {"named": named, "mixed": mixed}
        return frame.rename(columns={name: "stage"})

    def _events(self, frame: pd.DataFrame) -> Any:
        """Which rows are no stage. In a column of stages, only a known marker is."""
        own = self.codes if isinstance(self.codes, Mapping) else {}
        known = {*STAGE_OF, *map(code_of, own), *(c for each in SCHEMES.values() for c in each)}
        cells = frame["stage"].dropna().unique()
        if frame.attrs["mixed"]:
            return frame["stage"].isin([c for c in cells if code_of(c) not in known]).to_numpy()
        return frame["stage"].isin([c for c in cells if MARKER.fullmatch(str(c))]).to_numpy()

    def _epoch_s(self, comments: str) -> float:
        stated = re.search(r"(?i)\b(?:per|each|every) (?:([1-9]\d?) ?)?s(ec(ond)?s?)?\b", comments)
        return float(stated[1] or 1) if stated and self.epoch_s == EPOCH_S else self.epoch_s

    def _lengths(self, onsets_s: Any, cells: Any, epoch_s: float) -> Any:
        """A list of changes lasts until the next row; a list of epochs may have holes."""
        steps_s = np.diff(onsets_s, append=np.inf)
        if len(cells) > 1 and np.mean(cells[1:] == cells[:-1]) > 0.3:
            usual_s = np.median(steps_s[:-1])
            steps_s[-1] = usual_s
            return np.minimum(steps_s, max(epoch_s, usual_s))
        return np.where(np.isfinite(steps_s), steps_s, epoch_s)
