"""What the recording view and the review share: recordings held open, to draw and to play."""

from __future__ import annotations

import contextlib
import datetime
import secrets
import threading
from collections import OrderedDict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus_web import _finders, _media, _tracks
from vagus_web._encoding import as_csv, as_png
from vagus_web._protocol import Reply, action, reason_of
from vagus_web._tracks import Track
from vagus_web._wording import spoken

_MOST_OPEN, _MOST_SIGNALS = 8, 24


@attrs.define(eq=False)
class Opened:
    """A recording as it was read, and all that has been made of it since."""

    name: str
    recording: vagus.Recording
    shown: vagus.Recording
    film: _media.Film | None = None
    tracks: dict[str, Track] = attrs.field(factory=dict)
    tables: dict[str, pd.DataFrame] = attrs.field(factory=dict)
    as_trained: dict[str, vagus.Recording | str] = attrs.field(factory=dict)

    def add(self, group: str, tracks: Iterable[Track]) -> list[dict[str, Any]]:
        """Keep tracks, and describe them to the page."""
        keyed = {f"{group}/{at}": track for at, track in enumerate(tracks)}
        self.tracks |= keyed
        return [
            {"key": key, "kind": track.kind, "title": track.title, **track.facts}
            for key, track in keyed.items()
        ]

    def add_events(self, group: str, after: vagus.Recording) -> list[Track]:
        """The tracks of the events that a step or model found, which are kept as a table too."""
        found = {n: e for n, e in after.events.items() if n not in self.recording.events and len(e)}
        if found:
            self.tables[f"{group}/events"] = events_table(found)
        tracks = (track for each in found.items() for track in _tracks.of_events(*each))
        return [attrs.evolve(t, facts=t.facts | {"table": f"{group}/events"}) for t in tracks]


def events_table(sets: dict[str, vagus.Events]) -> pd.DataFrame:
    """A row for each event of some named sets."""
    frames = [pd.DataFrame({"events": name} | attrs.asdict(each)) for name, each in sets.items()]
    return pd.concat(frames, ignore_index=True)


class Viewer:
    """Holds the recordings that were opened last, each under a random id."""

    def __init__(self) -> None:
        self._open: OrderedDict[str, Opened] = OrderedDict()
        # Steps seed NumPy's shared generator, so one runs at a time. Drawing and playing go on.
        self.analysing = threading.RLock()

    def opened(self, id: str) -> Opened:
        """The recording with this id."""
        if id not in self._open:
            raise vagus.VagusError("This recording is no longer open. Open it again.")
        self._open.move_to_end(id)
        return self._open[id]

    def show(self, name: str, recording: vagus.Recording, hide: str = "") -> dict[str, Any]:
        """Hold a recording, and describe it. ``hide`` is an annotation that is drawn otherwise."""
        try:
            shown = _finders.viewable(recording)
        except Exception as error:
            shown = recording.with_note(f"No images could be made. {reason_of(error)}")
        opened, id = Opened(name, recording, shown), secrets.token_hex(8)
        images = [n for n, s in shown.signals.items() if s.samples.ndim == 3 and s.valid.any()]
        opened.film = _media.Film(shown.signals[images[0]]) if images else None
        timed = shown if shown.rates_hz else shown.with_events(shown.annotations)
        start_s, end_s, sound = timed.start_s, timed.end_s, _media.sound_of(shown)
        notes = list(shown.notes)
        if len(shown.signals) > _MOST_SIGNALS:
            notes.append(f"The first {_MOST_SIGNALS} of {len(shown.signals)} signals are drawn.")
        described = {
            "id": id,
            "name": name,
            "start_s": start_s,
            "end_s": end_s if end_s > start_s else start_s + 1,
            "clock_s": _clock_s(shown),
            "facts": list(_facts(recording)),
            "notes": notes,
            "sound": sound and {"start_s": sound.start_s, "end_s": sound.end_s},
            "film": opened.film and opened.film.facts() | {"chest": images[0] == "eit"},
            "tracks": opened.add("own", _own_tracks(shown, hide)),
            "finders": _finders.finders(shown),
        }
        self._open[id] = opened
        while len(self._open) > _MOST_OPEN:
            self._open.popitem(last=False)
        return described

    @action
    def close(self, id: str) -> None:
        """Forget a recording."""
        self._open.pop(id, None)

    @action
    def view(
        self, id: str, keys: Sequence[str], start_s: float, end_s: float, columns: int
    ) -> dict[str, Any]:
        """What some tracks show between two times, on so many columns of pixels."""
        if not -1e12 < start_s < end_s < 1e12:
            raise vagus.VagusError(f"There is no time from {start_s} to {end_s} s.")
        tracks, columns = self.opened(id).tracks, int(np.clip(columns, 10, 4000))
        return {key: tracks[key].between(start_s, end_s, columns) for key in dict.fromkeys(keys)}

    @action
    def sound(self, id: str, start_s: float) -> Reply:
        """A piece of the sound, for listening."""
        return _media.playable(self.opened(id).shown.signal("audio"), start_s)

    @action
    def frames(self, id: str, piece: int) -> Reply:
        """A piece of the series of images."""
        if (film := self.opened(id).film) is None:
            raise vagus.VagusError("This recording holds no images.")
        return film.piece(piece)

    @action
    def quality(self, id: str) -> list[dict[str, Any]]:
        """The tracks of the quality along a sound."""
        opened = self.opened(id)
        with self.analysing:
            rated = _finders.quality_along(opened.recording)
        if rated:
            opened.tables["quality/events"] = events_table(rated)
        facts = {"quality": True, "table": "quality/events"}
        tracks = [
            _tracks.levels(spoken(name.replace("-", " sound ")), each, **facts)
            for name, each in rated.items()
        ]
        return opened.add("quality", tracks)

    @action
    def find(self, id: str, step: str) -> dict[str, Any]:
        """The events that a preprocessor finds."""
        opened = self.opened(id)
        with self.analysing:
            after = _finders.run(step, opened.shown)
        tracks = opened.add_events(step, after)
        notes = after.notes or ([] if tracks else [f"{step} found nothing new."])
        return {"tracks": opened.add(step, tracks), "notes": notes}

    @action
    def figures(self, id: str, table: str | None = None) -> list[dict[str, Any]]:
        """The plugins' figures of a table of predictions, and of the recording."""
        opened = self.opened(id)
        subjects = [*([opened.tables[table]] if table else []), opened.recording]
        with self.analysing:
            return [
                {"caption": declared.summary, "png": as_png(figure)}
                for subject in subjects
                for declared, figure in vagus.figures(subject)
            ]

    @action
    def table(self, id: str, names: Sequence[str]) -> Reply:
        """Some tables of results, one below the other, as CSV."""
        tables = self.opened(id).tables
        if not (found := [tables[name] for name in names if name in tables]):
            raise vagus.VagusError("There is nothing to download yet.")
        return as_csv(pd.concat(found, ignore_index=True))


def _own_tracks(recording: vagus.Recording, hide: str) -> Iterator[Track]:
    if sound := _media.sound_of(recording):
        yield _tracks.wave("Sound", sound, sound=True)
        yield _media.spectrogram(sound)
    for name, events in recording.annotations.items():
        if name != hide:
            yield from _tracks.of_events(name, events, ", as marked in the data")
    for name, signal in list(recording.signals.items())[:_MOST_SIGNALS]:
        if signal is not sound:
            yield from _tracks.of_signal(name, signal)
    for name, events in recording.events.items():
        yield from _tracks.of_events(name, events)


def _clock_s(recording: vagus.Recording) -> float | None:
    """The time of day at the recording's time zero, in seconds."""
    meta = recording.meta
    with contextlib.suppress(ValueError):
        text = meta.get("start_time") or f"2000-01-01T{meta.get('start_time_of_day')}"
        zero = datetime.datetime.fromisoformat(text)
        return zero.hour * 3600 + zero.minute * 60 + zero.second
    return None


def _facts(recording: vagus.Recording) -> Iterator[str]:
    if len(recording.signals) == 1:
        yield f"{next(iter(recording.signals.values())).rate_hz:,.5g} Hz"
    elif recording.signals:
        yield f"{len(recording.signals)} signals"
    with contextlib.suppress(KeyError, TypeError, ValueError, OverflowError):
        zero = datetime.datetime.fromisoformat(recording.meta["start_time"])
        yield f"from {zero + datetime.timedelta(seconds=recording.start_s):%Y-%m-%d %H:%M}"
