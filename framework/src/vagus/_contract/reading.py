"""Readers, and the cohorts they list."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Any

import attrs

from vagus._contract.signals import Events, Recording
from vagus._contract.step import Step, param
from vagus._errors import VagusError

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen(eq=False, kw_only=True)
class Entry:
    """One recording of a cohort, before it is loaded.

    Attributes:
        recording: Its name, unique in the cohort.
        subject: The person, or None if the data set does not say; the run then warns of it.
        files: Every file that ``load`` reads. Their contents are the cache key.
        labels: What can be predicted. None or NaN means unknown.
        covariates: What else is known and is audited as a shortcut: ``age``, ``sex``,
            ``device``, ``site``. A covariate can be a target too.
        options: Whatever ``load`` needs beside the files, storable as JSON.
        rates_hz: What ``Recording.rates_hz`` will be, if headers tell it cheaply. Otherwise
            ``check`` loads one recording to see.
        annotations: Names of the recording's annotations that can be a target, such as
            ``stage``. Each window then has its own label.
        parts: Other readers' entries that together are this recording, such as a sound
            and its EIT file.
        features: Ready-made feature rows in place of any signal, with an optional column
            ``start_s``. A label may then be an array with one value for each row.
        content: The recording itself, if it is in memory already. ``load`` is then not called.

    >>> entry = vagus.Entry(recording="a", subject="7", labels={"diagnosis": "COPD"})
    >>> entry.without_labels().labels
    {}
    """

    recording: str
    subject: str | None = None
    files: tuple[Path, ...] = ()
    labels: Mapping[str, Any] = attrs.field(factory=dict)
    covariates: Mapping[str, Any] = attrs.field(factory=dict)
    options: Mapping[str, Any] = attrs.field(factory=dict)
    rates_hz: Mapping[str, float | None] | None = None
    annotations: tuple[str, ...] = ()
    parts: tuple[tuple[Reader, Entry], ...] = ()
    features: pd.DataFrame | None = None
    content: Recording | None = None

    def without_labels(self) -> Entry:
        """The entry as ``load`` receives it."""
        parts = tuple((reader, entry.without_labels()) for reader, entry in self.parts)
        return attrs.evolve(self, subject=None, labels={}, covariates={}, parts=parts)


@attrs.frozen(eq=False)
class Cohort:
    """A reader's listing.

    Attributes:
        entries: The recordings that it offers.
        skipped: The reason for each recording that it cannot offer, by name.
        notes: Sentences for the user, such as what was assumed.

    >>> cohort = vagus.Cohort([vagus.Entry(recording="a")], skipped={"b": "It is empty."})
    >>> len(cohort.entries), list(cohort.skipped)
    (1, ['b'])
    """

    entries: Sequence[Entry]
    skipped: Mapping[str, str] = attrs.field(factory=dict, kw_only=True)
    notes: Sequence[str] = attrs.field(default=(), kw_only=True)


@attrs.frozen
class Reader(Step):
    """Lists a cohort cheaply, then loads one recording. It never resamples or guesses a rate.

    >>> @attrs.frozen
    ... class Npy(vagus.Reader):
    ...     def load(self, entry):
    ...         return vagus.Recording({"audio": vagus.Signal(np.load(entry.files[0]), 4000)})
    >>> np.save("chest.npy", np.zeros(8000))
    >>> reader = Npy(path=Path("chest.npy"))
    >>> [(each.recording, reader.load(each).end_s) for each in reader.cohort().entries]
    [('chest', 2.0)]
    """

    path: Path | None = param(None, "The folder or file to read.")

    def cohort(self) -> Cohort:
        """List the recordings at ``path``. By default that is one file."""
        return Cohort(self.entries_in(self.existing_path()))

    def cohort_of(self, frame: pd.DataFrame) -> Cohort:
        """List the ``frame`` that was given as ``data``. The reader of that name does this."""
        raise NotImplementedError

    def entries_in(self, file: Path) -> Sequence[Entry]:
        """List what ``file`` holds, for ``inspect``, ``apply``, ``predict`` and manifests."""
        return [Entry(recording=file.stem, files=(file,))]

    def load(self, entry: Entry) -> Recording:
        """Read the recording of ``entry``. By default, join its parts, by clock if they have one.

        Raises:
            VagusError: It cannot be read. A run skips the recording, and gives this as the reason.
        """
        if not entry.parts:
            raise VagusError(f"{entry.recording} holds no signal to load.")
        first, *others = (reader.load(part) for reader, part in entry.parts)
        for other in others:
            if twice := first.rates_hz.keys() & other.rates_hz.keys():
                raise VagusError(f"Two files of {entry.recording} both hold {min(twice)!r}.")
            other = _on_clock_of(first, other)
            first = Recording(
                {**first.signals, **other.signals},
                events={**first.events, **other.events},
                annotations={**first.annotations, **other.annotations},
                meta={**other.meta, **first.meta},
                notes=first.notes + other.notes,
                span_s=first.span_s or other.span_s,
            )
        return first

    @classmethod
    def recognises(cls, file: Path) -> int:
        """Judge from its content a ``file`` that has one of the reader's declared endings.

        0 is no, 1 a general format such as any CSV, and 2 surely this format. The highest wins.
        """
        return 1

    def existing_path(self) -> Path:
        """``path``, or an error that says how to give it."""
        if self.path is None:
            raise VagusError("No data given. Pass --data PATH, or set path under [data].")
        if not self.path.exists():
            raise VagusError(f"{self.path} does not exist. Check --data, or path under [data].")
        return self.path


def _start(recording: Recording) -> datetime | None:
    clock = recording.meta.get("start_time_of_day")
    text = recording.meta.get("start_time") or (clock and f"2000-01-01T{clock}")
    return datetime.fromisoformat(text) if text else None


def _on_clock_of(first: Recording, other: Recording) -> Recording:
    """Count another recording's times from the first one's time zero."""
    ours, theirs = _start(first), _start(other)
    if ours is None or theirs is None:
        return other
    if (ours.tzinfo is None) != (theirs.tzinfo is None):
        ours, theirs = ours.replace(tzinfo=None), theirs.replace(tzinfo=None)
        other = other.with_note("Only one of its files states a time zone; both were given it.")
    by_s = (theirs - ours).total_seconds()
    if not (first.meta.get("start_time") and other.meta.get("start_time")):
        by_s = (by_s + 43200) % 86400 - 43200  # without a date, the nearest such time of day
    if by_s == 0:
        return other
    if other.start_s + by_s >= first.end_s or abs(by_s) > 86400 + other.end_s:
        return other.with_note("Its files' clocks do not overlap, so they start together.")

    def moved(sets: Mapping[str, Events]) -> dict[str, Events]:
        return {
            n: Events(e.onset_s + by_s, e.duration_s, e.label, e.value) for n, e in sets.items()
        }

    return attrs.evolve(
        other,
        signals={n: attrs.evolve(s, start_s=s.start_s + by_s) for n, s in other.signals.items()},
        events=moved(other.events),
        annotations=moved(other.annotations),
        span_s=other.span_s and (other.span_s[0] + by_s, other.span_s[1] + by_s),
    )
