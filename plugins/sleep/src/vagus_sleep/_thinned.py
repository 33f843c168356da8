"""Copies of scored nights as sparser watches would have recorded them."""

import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import vagus
from vagus_sleep._pulse_rate import PulseRate
from vagus_sleep._smoothing import Array

_WAYS = ("mean", "sample", "uneven")


def _parsed(copy: str) -> tuple[str, float, bool]:
    """The way, the spacing in seconds, and whether movement is kept."""
    name = copy.removesuffix("-no-movement")
    way, _, seconds = name.partition("-")
    if name == "as-read":
        return name, 0.0, name == copy
    if way not in _WAYS or not seconds.isdecimal() or not 1 <= int(seconds) <= 3600:
        raise vagus.VagusError(
            f"copies has {copy!r}. Write as-read, or mean, sample or uneven with seconds, as in "
            "mean-60. Either may end in -no-movement."
        )
    return way, float(seconds), name == copy


def thin(
    times_s: Array, bpm: Array, way: str, every_s: float, rng: np.random.Generator
) -> vagus.Events:
    """Whole-numbered readings about ``every_s`` apart. A mean is dated by its span's start."""
    count = 2 * int((times_s[-1] - times_s[0]) / every_s) + 16
    steps = np.clip(rng.gamma(2, 0.5, count), 0.1, 2.5) if way == "uneven" else np.ones(count)
    edges_s = times_s[0] + every_s * (np.cumsum(steps) - steps[0] - rng.random())
    spans, first, counts = np.unique(
        np.searchsorted(edges_s, times_s, "right") - 1, return_index=True, return_counts=True
    )
    if way == "mean":
        return vagus.Events(edges_s[spans], value=np.rint(np.add.reduceat(bpm, first) / counts))
    return vagus.Events(times_s[first], value=np.rint(bpm[first]))


@attrs.frozen
class Thinned(vagus.Reader):
    """Another reader's nights, each several times, as watches of other densities would store it.

    All copies of a night have its subject, so no fold parts them, and the covariate ``copy``.
    ``mean-60`` has one-minute means, ``sample-300`` one reading in five minutes, and ``uneven-120``
    readings at random times two minutes apart on average. They hold no single beats. A name that
    ends in ``-no-movement`` has no movement either.
    """

    source: vagus.Reader | None = vagus.param(
        None, "The reader of the nights, which is given this path; by default sleep-accel."
    )
    copies: tuple[str, ...] = vagus.param(("as-read", "mean-60", "sample-300"), "The copies.")

    def __attrs_post_init__(self) -> None:
        for copy in self.copies:
            _parsed(copy)
        if not 0 < len(self.copies) == len(set(self.copies)):
            raise vagus.VagusError("copies must name at least one copy, and none twice.")

    def cohort(self) -> vagus.Cohort:
        cohort = self._source.cohort()
        return attrs.evolve(cohort, entries=self._copied(cohort.entries))

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        return self._copied(self._source.entries_in(file))

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        ((reader, original),) = entry.parts
        night: vagus.Recording = reader.load(original)
        night = night.with_span(night.start_s, night.end_s)
        way, every_s, moves = _parsed(entry.options["copy"])
        if way != "as-read":
            times_s, bpm, from_beats = PulseRate().measured(night)
            if from_beats:
                rate = PulseRate().process(night).signal("pulse_rate")
                times_s, bpm = rate.times_s[rate.valid], rate.samples[rate.valid]
            inside = (times_s >= night.start_s) & (times_s <= night.end_s)
            if inside.sum() < 2:
                raise vagus.VagusError("The night has no heart rate to thin.")
            rng = np.random.default_rng(zlib.crc32(entry.recording.encode()))
            night = _without(night, [name for name in night.rates_hz if not _is_kept(name)])
            readings = thin(times_s[inside], bpm[inside], way, every_s, rng)
            night = night.with_events({"heart_rate": readings})
        return night if moves else _without(night, list(filter(_is_movement, night.rates_hz)))

    @property
    def _source(self) -> vagus.Reader:
        source: Any = self.source or vagus.make_step("sleep-accel")
        reader: vagus.Reader = attrs.evolve(source, path=self.path or source.path)
        return reader

    def _copied(self, entries: Sequence[vagus.Entry]) -> list[vagus.Entry]:
        source = self._source
        return [
            vagus.Entry(
                recording=f"{entry.recording}-{copy}",
                subject=entry.subject or entry.recording,
                labels=entry.labels,
                covariates={**entry.covariates, "copy": copy},
                options={"copy": copy},
                annotations=entry.annotations,
                parts=((source, entry),),
            )
            for entry in entries
            for copy in self.copies
        ]


def _is_movement(name: str) -> bool:
    return name == "movement" or name.startswith("acc_")


def _is_kept(name: str) -> bool:
    return _is_movement(name) or name == "unusable"


def _without(night: vagus.Recording, names: Sequence[str]) -> vagus.Recording:
    signals = {name: each for name, each in night.signals.items() if name not in names}
    events = {name: each for name, each in night.events.items() if name not in names}
    return attrs.evolve(night, signals=signals, events=events)
