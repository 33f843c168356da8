"""The work of the first view: dropped files, and the models' answers."""

from __future__ import annotations

import contextlib
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import vagus
from vagus_web import _finders, _models, _uploads
from vagus_web._protocol import Settings, action
from vagus_web._uploads import Found
from vagus_web._viewer import Viewer

_MOST_KEPT = 3
# These belong to the files that a model was trained on, and not to a new one.
_NOT_CARRIED_OVER = ("rate_hz", "offset_s")


@attrs.frozen(eq=False)
class _Drop:
    folder: Path
    parameters: dict[str, Any]
    found: list[Found]
    faults: list[str]


class RecordingDesk(Viewer):
    """A dropped file is removed once it is read, unless it holds more recordings to pick from."""

    def __init__(self, settings: Settings) -> None:
        super().__init__()
        self.scratch = settings.scratch
        self.offers, self.faults = _models.open_offers(settings.models)
        self.kept: dict[str, _Drop] = {}

    def check(self) -> None:
        """Nothing: the models were opened when the desk was made."""

    def warm_up(self) -> None:
        """Import what a first sound needs, while the user is still looking for one."""
        noise = vagus.Signal(np.random.default_rng(0).normal(size=12000), 4000)
        recording = vagus.Recording({"audio": noise})
        with self.analysing:
            shown = self.show("noise", recording)
            self.heard(shown["id"])
            self.close(shown["id"])

    def read_upload(self, folder: Path, options: str) -> dict[str, Any]:
        """Open the recording in a folder of dropped files, or list them if there are several."""
        parameters = _uploads.parse_options(options)["data"]
        key = secrets.token_hex(8)
        (self.scratch / key).mkdir()
        folder = folder.rename(self.scratch / key / folder.name)
        try:
            with self.analysing, _plainly(folder):
                drop = _Drop(folder, parameters, *_uploads.listed(folder, parameters))
                if len(drop.found) == 1:
                    return self._open_dropped(drop, drop.found[0])
                if together := _uploads.joined(drop.found):
                    with contextlib.suppress(vagus.VagusError):  # Both hold the same signal.
                        return self._open_dropped(drop, together)
            self.kept[key] = drop
            for old in list(self.kept)[:-_MOST_KEPT]:
                self.discard(old)
            names = [each.entry.recording for each in drop.found]
            is_export = (
                len({each.entry.files for each in drop.found}) == 1
            )  # whose last night is new
            return {"drop": key, "choices": names, "first": (len(names) - 1) * is_export}
        finally:
            if key not in self.kept:
                shutil.rmtree(folder.parent, ignore_errors=True)

    @action
    def pick(self, drop: str, choice: int) -> dict[str, Any]:
        """Open one of a drop's recordings."""
        if (kept := self.kept.get(drop)) is None:
            raise vagus.VagusError("These files are no longer open. Drop them again.")
        with self.analysing, _plainly(kept.folder):
            return self._open_dropped(kept, kept.found[choice])

    @action
    def discard(self, drop: str) -> None:
        """Remove a drop's files."""
        if kept := self.kept.pop(drop, None):
            shutil.rmtree(kept.folder.parent, ignore_errors=True)

    @action
    def heard(self, id: str) -> dict[str, float]:
        """Each quality model's rating of a sound, or of its middle 30 s."""
        sound = self.opened(id).recording.signal("audio")
        middle_s = (sound.start_s + sound.end_s) / 2
        part = vagus.Recording({"audio": sound.between(middle_s - 15, middle_s + 15)})
        offers = [self.offers[name] for name in _finders.QUALITY_MODELS if name in self.offers]
        with self.analysing:
            return {
                offer.name: offer.model.predict(part)["prediction"].mean()
                for offer in offers
                if offer.suits(part)
            }

    @action
    def answer(self, id: str, model: str, options: str = "") -> dict[str, Any]:
        """A model's answer in words."""
        with self.analysing:
            covariates = _uploads.parse_options(options)["covariates"]
            return _models.answer(self._offer(model), self.opened(id), covariates)

    @action
    def along(self, id: str, model: str, options: str = "") -> dict[str, Any]:
        """The tracks that go with an answer."""
        with self.analysing:
            covariates = _uploads.parse_options(options)["covariates"]
            return _models.along(self._offer(model), self.opened(id), covariates)

    def _offer(self, name: str) -> _models.Offer:
        if name not in self.offers:
            raise vagus.VagusError(
                f"There is no model {name!r}. {vagus.suggest(name, self.offers)}"
            )
        return self.offers[name]

    def _open_dropped(self, drop: _Drop, found: Found) -> dict[str, Any]:
        recording = found.load()
        shown = self.show(found.entry.recording, recording)
        opened, models = self.opened(shown["id"]), []
        for offer in self.offers.values():
            if (again := _as_trained(offer, drop, found)) is not None:
                opened.as_trained[offer.name] = again
            if offer.suits(again if isinstance(again, vagus.Recording) else recording):
                models.append({"name": offer.name, "summary": offer.summary, "named": offer.named})
        left_out = [f"Left out: {fault}" for fault in drop.faults]
        notes = [_uploads.without_folder(n, drop.folder) for n in (*shown["notes"], *left_out)]
        return shown | {"models": models, "notes": notes, "faults": self.faults}


def _as_trained(offer: _models.Offer, drop: _Drop, found: Found) -> vagus.Recording | str | None:
    """The files read with the model's own settings, such as a channel, as ``vagus predict`` does.

    It is None if those change nothing, and a message if they fail.
    """
    info = offer.model.info
    trained = {**info.get("parts", {}), info["reader"]["use"]: info["reader"]}

    def again(part: Found) -> Found:
        for use, table in trained.items():
            if part.reader.path and _uploads.is_reader(part.reader, use):
                carried = {k: v for k, v in table.items() if k not in _NOT_CARRIED_OVER}
                reader = vagus.reader_for(
                    part.reader.path, **carried | drop.parameters | {"use": use}
                )
                if reader != part.reader:
                    listed = _uploads.entries_of(reader, part.reader.path)
                    return next(
                        (f for f in listed if f.entry.recording == part.entry.recording), part
                    )
        return part

    is_joined = found.reader.path is None
    parts = [Found(*part) for part in found.entry.parts] if is_joined else [found]
    try:
        with _plainly(drop.folder), _uploads.naming(found.entry.recording):
            changed = [again(part) for part in parts]
            return None if changed == parts else (_uploads.joined(changed) or changed[0]).load()
    except vagus.VagusError as error:
        return str(error)


@contextlib.contextmanager
def _plainly(folder: Path) -> Iterator[None]:
    try:
        yield
    except vagus.VagusError as error:
        raise vagus.VagusError(_uploads.without_folder(str(error), folder)) from error
