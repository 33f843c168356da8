"""How well two hypnograms agree."""

from collections.abc import Mapping, Sequence
from datetime import datetime

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_sleep._clock import Night, Source, common_clock, dated_starts, read_nights
from vagus_sleep._night import EPOCH_S

_DEEP = ("N3", "deep")
GROUPINGS = {
    5: {"W": ("W",), "N1": ("N1",), "N2": ("N2",), "N3": _DEEP, "REM": ("REM",)},
    4: {"W": ("W",), "light": ("N1", "N2", "light"), "deep": _DEEP, "REM": ("REM",)},
    3: {"W": ("W",), "NREM": ("N1", "N2", "light", "NREM", *_DEEP), "REM": ("REM",)},
    2: {"W": ("W",), "sleep": ("N1", "N2", "light", "NREM", *_DEEP, "REM", "sleep")},
}


@attrs.frozen(eq=False)
class Agreement:
    """Two hypnograms side by side.

    Attributes:
        epochs: A row for each epoch that both stage: ``recording`` and ``start_s`` (the first
            hypnogram's), ``first`` and ``second``.
        confusion: Counts, with the first hypnogram's stages as rows.
        metrics: ``epochs``, ``coverage`` (of the first's epochs), ``kappa``, ``accuracy``,
            ``macro_f1`` and ``lowest_class_agreement`` (as a share of the second's epochs).
        notes: What was assumed.
        starts: The date and time at which each of the first's nights starts, if known.
    """

    epochs: pd.DataFrame
    confusion: pd.DataFrame
    metrics: dict[str, float]
    notes: tuple[str, ...]
    starts: Mapping[str, datetime] = attrs.field(factory=dict)

    @property
    def nights(self) -> pd.DataFrame:
        """A row for each night: ``epochs``, ``kappa``, and the minutes of sleep by either."""
        rows = []
        for name, own in self.epochs.groupby("recording", sort=False):
            codes = (self.confusion.index.get_indexer(own[side]) for side in ("first", "second"))
            np.add.at(counts := np.zeros(self.confusion.shape), tuple(codes), 1)
            row = {"recording": name, "epochs": len(own), "kappa": _metrics(counts)["kappa"]}
            for side in ("first", "second"):
                row[f"{side}_sleep_min"] = (own[side] != "W").sum() * EPOCH_S / 60
            rows.append(row)
        return pd.DataFrame(rows)

    def __str__(self) -> str:
        lines = [f"{name:24}{value:.4g}" for name, value in self.metrics.items()]
        lines[0] = f"{'epochs':24}{len(self.epochs)}"
        if len(kappas := self.nights["kappa"]) > 1:
            lines += [
                f"{'nights':24}{len(kappas)}",
                f"{'median_night_kappa':24}{kappas.median():.4g}",
            ]
        return "\n".join([*lines, "", self.confusion.to_string(), *self.notes])


def _finest(nights: Sequence[Night]) -> int:
    """The most classes that a hypnogram tells apart; a stray ``sleep`` is merely unstaged."""
    labels = {str(label) for night in nights for label in night.stages.label}
    if "sleep" in labels and labels <= {"W", "sleep"}:
        return 2
    return 3 if "NREM" in labels else 4 if "light" in labels else 5


def _stage_at(stages: vagus.Events, times_s: NDArray[np.float64]) -> NDArray[np.str_]:
    return np.append(stages.label, "")[stages.index_at(times_s)]


def _metrics(counts: NDArray[np.float64]) -> dict[str, float]:
    hits, firsts, seconds = np.diag(counts), counts.sum(axis=1), counts.sum(axis=0)
    accuracy, chance = hits.sum() / counts.sum(), firsts @ seconds / counts.sum() ** 2
    seen = firsts + seconds > 0
    return {
        "kappa": float((accuracy - chance) / (1 - chance)) if chance < 1 else np.nan,
        "accuracy": float(accuracy),
        "macro_f1": float(np.mean(2 * hits[seen] / (firsts + seconds)[seen])),
        "lowest_class_agreement": float(np.min(hits[seconds > 0] / seconds[seconds > 0])),
    }


def agreement(
    first: Source,
    second: Source,
    *,
    classes: int | None = None,
    timezone: str | None = None,
    offset_s: float = 0.0,
) -> Agreement:
    """Compare two hypnograms by clock time, at the centre of each 30 s epoch of the first.

    Args:
        first: A file with stages, a loaded recording, or the table of ``vagus.predict``.
        second: The same. Either may hold many nights; those that overlap are compared.
        classes: 5, 4 (N1 and N2 merged), 3 or 2. By default the most that both tell apart.
        timezone: The zone of clock times that state none, such as ``"Europe/Lisbon"``.
        offset_s: Seconds to add to the second's times, for a clock that is off.
    """
    return compared(read_nights(first), read_nights(second), classes, timezone, offset_s)


def compared(
    ours: Sequence[Night],
    theirs: Sequence[Night],
    classes: int | None,
    timezone: str | None,
    offset_s: float,
) -> Agreement:
    """``agreement``, for nights that are read already."""
    starts, notes = common_clock(ours, theirs, timezone)
    zeros_s = [start.timestamp() for start in starts] if starts else [0.0, 0.0]
    finest = min(_finest(ours), _finest(theirs))
    if classes is not None and classes not in range(2, finest + 1):
        raise vagus.VagusError(
            f"These hypnograms can be compared in 2 to {finest} classes, not {classes}."
        )
    grouping = GROUPINGS[classes or finest]
    if not classes and finest < 5:
        notes.append(f"Compared as {', '.join(grouping)}, the most that both tell apart.")
    class_of = {label: name for name, labels in grouping.items() for label in labels}
    tables = []
    shifts_s = np.array(zeros_s[len(ours) :]) + offset_s
    spans_s = np.array([(n.stages.onset_s[0], n.stages.end_s.max()) for n in theirs])
    spans_s += shifts_s[:, None]
    for night, zero_s in zip(ours, zeros_s, strict=False):
        starts_s = np.arange(night.stages.onset_s[0], night.stages.end_s.max(), EPOCH_S)
        centres_s = starts_s + EPOCH_S / 2
        other = np.full(len(centres_s), "")
        first_s, last_s = night.stages.onset_s[0] + zero_s, night.stages.end_s.max() + zero_s
        for at in np.flatnonzero((spans_s[:, 0] < last_s + EPOCH_S) & (spans_s[:, 1] > first_s)):
            found = _stage_at(theirs[int(at)].stages, centres_s + zero_s - shifts_s[at])
            other = np.where(other == "", found, other)
        table = pd.DataFrame({"recording": night.name, "start_s": starts_s})
        table["first"] = pd.Series(_stage_at(night.stages, centres_s)).map(class_of)
        table["second"] = pd.Series(other).map(class_of)
        if table["second"].notna().any():
            tables.append(table.dropna(subset="first"))
    staged = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()
    if (epochs := staged.dropna().reset_index(drop=True)).empty:
        raise vagus.VagusError(
            f"The hypnograms share no staged epoch: they start at {ours[0].start or 'zero'}"
            f" and {theirs[0].start or 'zero'}. Check the dates, --timezone and --offset-s."
        )
    confusion = pd.crosstab(epochs["first"], epochs["second"])
    confusion = confusion.reindex(index=list(grouping), columns=list(grouping), fill_value=0)
    metrics = {"epochs": len(epochs), "coverage": len(epochs) / len(staged)}
    metrics |= _metrics(confusion.to_numpy(float))
    notes += dict.fromkeys(note for night in (*ours, *theirs) for note in night.notes)
    return Agreement(epochs, confusion, metrics, tuple(notes), dated_starts(ours))
