"""The models on offer, and their answers."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

import vagus
from vagus_web import _tracks, _wording
from vagus_web._protocol import quietly, reason_of
from vagus_web._viewer import Opened


@attrs.frozen(eq=False)
class Offer:
    """A model under the name that the page shows. ``named`` ones were given at the start."""

    name: str
    summary: str
    model: vagus.TrainedModel
    named: bool

    def suits(self, recording: vagus.Recording) -> bool:
        """Whether it can be asked. A model that cannot tell is not offered."""
        with contextlib.suppress(Exception):
            return self.model.suits(recording)
        return False


def open_offers(named: Sequence[str]) -> tuple[dict[str, Offer], list[str]]:
    """The named models and then the shipped ones, and why any shipped one cannot be opened."""
    listed = vagus.recipes()
    shipped = {row.name: row.summary for row in listed.itertuples() if row.kind == "model"}
    offers, faults = {}, []
    for given in dict.fromkeys([*named, *shipped]):
        try:
            model = vagus.open_model(given)
        except Exception as error:
            if given not in named:
                faults.append(f"The model {given} is not on offer. {reason_of(error)}")
                continue
            absent = "" if Path(given).exists() else f"There is no file or folder {given}. "
            raise vagus.VagusError(absent + reason_of(error)) from error
        name = given if Path(given).name in offers else Path(given).name
        offers[name] = Offer(name, shipped.get(given, model.info["title"]), model, given in named)
    return offers, faults


def answer(offer: Offer, opened: Opened, covariates: Mapping[str, Any]) -> dict[str, Any]:
    """What ``vagus predict`` says of a recording, in words and as tables."""
    model, recording = offer.model, _recording_for(offer, opened)
    changes = {f"covariates.{name}": value for name, value in covariates.items()}
    try:
        with quietly():
            frame = vagus.predict(model, recording, changes).assign(recording=opened.name)
    except vagus.VagusError as error:  # A recording in memory is known by its position.
        reason = str(error).removeprefix("Recording 0: ")
        raise vagus.VagusError(f"{opened.name}: {reason}") from error
    opened.tables[f"{offer.name}/predictions"] = frame
    tables, summary = ["predictions"], {}
    if (summarised := model.summarise(frame)) is not None and len(summarised):
        opened.tables[f"{offer.name}/summary"] = summarised
        summary = summarised.drop(columns="recording", errors="ignore").iloc[0].to_dict()
        tables.append("summary")
    if model.info["sequence"]:
        said = _wording.night(summary, frame, model.task)
    else:
        said = _wording.verdict(model.task, frame.iloc[0].to_dict())
    summary.pop("mean_confidence", None)  # The sentence on confidence says it.
    return {
        "task": _wording.spoken(model.task.name),
        **said,
        "summary": [_wording.fact(name, value) for name, value in summary.items()],
        "tables": tables,
        "about": repr(model),
        "card": model.card,
        **familiarity(frame),
    }


def familiarity(rows: pd.DataFrame) -> dict[str, Any]:
    """``familiar`` is False if any row is unfamiliar, and None if the model cannot tell."""
    known = rows["familiar"].dropna().astype(bool) if "familiar" in rows else pd.Series()
    if known.all():
        return {"familiar": True if len(known) else None, "why": ""}
    why = " ".join(rows.loc[known.index[~known], "why"].dropna().astype(str).unique()[:3])
    part = f"This holds for {(~known).mean():.0%} of it. " if known.any() else ""
    return {"familiar": False, "why": part + why}


def along(offer: Offer, opened: Opened, covariates: Mapping[str, Any]) -> dict[str, Any]:
    """The model's windows, what its preprocessors found, and their notes, as tracks."""
    model, recording = offer.model, _recording_for(offer, opened)
    after, sequence = model.preprocess(recording), model.info["sequence"]
    if sequence:  # The answer holds the epochs already.
        windows = opened.tables[f"{offer.name}/predictions"]
        notes = [*after.notes, *windows.attrs.get("notes", ())]
    else:
        windows = model.predict(recording, _acquisition(recording) | dict(covariates))
        notes = windows.attrs["notes"]
    tracks = list(_tracks.of_windows(windows, model.task, sequence)) if len(windows) > 1 else []
    if tracks and not sequence:
        opened.tables[f"{offer.name}/windows"] = windows
    if sequence and "heart_rate" not in recording.rates_hz and "pulse_rate" in after.signals:
        tracks += _tracks.of_signal("pulse_rate", after.signals["pulse_rate"])
    return {
        "tracks": opened.add(offer.name, tracks + opened.add_events(offer.name, after)),
        "notes": [note for note in dict.fromkeys(notes) if note not in opened.recording.notes],
        "windows": f"{offer.name}/windows" in opened.tables,
    }


def _recording_for(offer: Offer, opened: Opened) -> vagus.Recording:
    recording = opened.as_trained.get(offer.name, opened.recording)
    if isinstance(recording, str):
        raise vagus.VagusError(recording)
    return recording


def _acquisition(recording: vagus.Recording) -> dict[str, Any]:
    """The two covariates that every recording has."""
    rates = [signal.rate_hz for signal in recording.signals.values()]
    duration_s = recording.end_s - recording.start_s
    return {"duration_s": duration_s, "native_rate_hz": max(rates, default=None)}
