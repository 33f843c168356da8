"""The reader of Walch's nights with an Apple Watch."""

import re
from collections.abc import Sequence
from pathlib import Path

import attrs
import numpy as np

import vagus
from vagus import tables
from vagus_wearables._readings import LONGEST_NIGHT_S, tidy

EPOCH_S = 30.0
STAGES = {-1: "", 0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "REM"}
_RATES, _LABELS = "_heartrate.txt", "_labeled_sleep.txt"
_COUNTS, _MOTION = "_counts.csv", "_acceleration.txt"
_SHORT_NIGHT_S = 6 * 3600
_NOISE_G = 0.015  # breathing and the sensor's own noise stay below this


def _columns(file: Path) -> tuple[vagus.Events, tuple[str, ...]]:
    frame = tables.read_table(file, names=["time", "value"], numbers=["time", "value"])
    if "value" not in frame:
        raise vagus.VagusError(f"{file.name} needs two columns: seconds, and a value.")
    events, notes = tidy(frame["time"], frame["value"])
    if not len(events):
        raise vagus.VagusError(f"{file.name} holds no values.")
    return events, notes


def _stages(file: Path) -> tuple[vagus.Events, tuple[float, float]]:
    """The scored epochs, and the span of the laboratory's recording."""
    codes, _ = _columns(file)
    if unknown := set(codes.value) - STAGES.keys():
        raise vagus.VagusError(f"{file.name} has the stage {min(unknown):g}; known are -1 to 5.")
    stages = vagus.Events(codes.onset_s, EPOCH_S, [STAGES[int(code)] for code in codes.value])
    return stages[stages.label != ""], (float(stages.onset_s[0]), float(stages.end_s[-1]))


def _counts(file: Path) -> vagus.Events:
    """Activity counts, each for the epoch that begins at its time."""
    frame = tables.read_table(file, numbers=["time_s", "activity"])
    columns = (tables.require_column(frame, name, file) for name in ("time_s", "activity"))
    counts, _ = tidy(*(frame[name] for name in columns))
    return vagus.Events(counts.onset_s, EPOCH_S, "counts", counts.value)


def _motion(file: Path) -> vagus.Events:
    """From unevenly sampled acceleration, its spread within each second, above the noise."""
    names = ["time", "x", "y", "z"]
    frame = tables.read_table(file, names=names, numbers=names)
    if "z" not in frame:
        raise vagus.VagusError(f"{file.name} needs four columns: seconds, and three axes in g.")
    variance = frame[names[1:]].groupby(np.floor(frame["time"])).var().dropna().sum(axis=1)
    return vagus.Events(variance.index, 1.0, "counts", np.maximum(variance**0.5 - _NOISE_G, 0))


def _movement_files(root: Path) -> dict[str, Path]:
    """Each night's counts, within the data set's folder or beside it, or else its acceleration."""
    places = (
        (root, _MOTION),
        (root.resolve().parent / "sleep-accel-counts", _COUNTS),
        (root, _COUNTS),
    )
    return {
        file.name[: -len(end)]: file
        for folder, end in places
        if folder.is_dir()
        for file in tables.find_files(folder, f"*{end}")
    }


@attrs.frozen
class SleepAccel(vagus.Reader):
    """The ``sleep-accel`` nights: a watch's ``heart_rate`` as events, and scored stages.

    A night spans the laboratory's recording, so every scored epoch counts, with or without
    readings. A heart-rate file alone runs from time zero until its readings become sparse. Steps
    are not read.
    """

    citation = "Walch et al. 2019, Sleep 42(12):zsz180, https://doi.org/10.1093/sleep/zsz180"

    movement: bool = vagus.param(
        False,
        "Add the events movement, from ID_counts.csv in the folder or in sleep-accel-counts beside "
        "it, or else from the publisher's motion/ID_acceleration.txt.",
    )

    @classmethod
    def recognises(cls, file: Path) -> int:
        return 3 if re.fullmatch(rf"\d+({_RATES}|{_LABELS})", file.name.lower()) else 0

    def cohort(self) -> vagus.Cohort:
        if (path := self.existing_path()).is_file():
            return vagus.Cohort(self.entries_in(path))
        rates, labels = (
            {file.name[: -len(end)]: file for file in tables.find_files(path, f"*{end}")}
            for end in (_RATES, _LABELS)
        )
        if not rates:
            raise vagus.VagusError(
                f"There is no ID{_RATES} in {path}. Point at the folder that holds heart_rate/ and "
                "labels/, or fetch it: vagus data get sleep-accel"
            )
        moves = _movement_files(path) if self.movement else {}
        entries = [
            vagus.Entry(
                recording=name,
                subject=name,
                files=(rates[name], labels[name], *([moves[name]] if name in moves else [])),
                rates_hz={"heart_rate": None} | ({"movement": None} if name in moves else {}),
                annotations=("stage",),
            )
            for name in sorted(rates.keys() & labels.keys())
        ]
        skipped = {
            name: f"{name}{_LABELS if name in rates else _RATES} is missing."
            for name in sorted(rates.keys() ^ labels.keys())
        }
        notes = []
        if self.movement and (still := [e.recording for e in entries if e.recording not in moves]):
            notes.append(f"No counts or acceleration were found for {tables.listed(still)}.")
        return vagus.Cohort(entries, skipped=skipped, notes=notes)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        annotations = ("stage",) if file.name.lower().endswith(_LABELS) else ()
        files = [file]
        if self.movement and not annotations and file.resolve().parent.name == "heart_rate":
            moves = _movement_files(file.resolve().parent.parent)
            files += [moves[name] for name in moves if name + _RATES == file.name]
        return [vagus.Entry(recording=file.stem, files=tuple(files), annotations=annotations)]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        if entry.files[0].name.lower().endswith(_LABELS):
            return vagus.Recording(annotations={"stage": _stages(entry.files[0])[0]})
        readings, notes = _columns(entry.files[0])
        recording = vagus.Recording(events={"heart_rate": readings}, notes=notes)
        for file in entry.files[1:]:
            for end, read in ((_COUNTS, _counts), (_MOTION, _motion)):
                if file.name.lower().endswith(end):
                    recording = recording.with_events({"movement": read(file)})
        if entry.files[1:] and entry.files[1].name.lower().endswith(_LABELS):
            stages, span_s = _stages(entry.files[1])
            return attrs.evolve(recording, annotations={"stage": stages}, span_s=span_s)
        night_s = readings.onset_s[(readings.onset_s >= 0) & (readings.onset_s < LONGEST_NIGHT_S)]
        if len(night_s) < 2:
            raise vagus.VagusError(f"{entry.files[0].name} has no readings after time zero.")
        # Once the night is over, the watch goes back to a reading every few minutes.
        dense_s = night_s[1:][np.diff(night_s) <= 60]
        end_s = dense_s[-1] if len(dense_s) else night_s[-1]
        if end_s < min(_SHORT_NIGHT_S, night_s[-1] - 3600):
            recording = recording.with_note(
                f"The night is taken to end after {end_s / 60:.0f} minutes, where the readings "
                f"become sparse, though they go on to minute {night_s[-1] / 60:.0f}."
            )
        return recording.with_span(0, end_s)
