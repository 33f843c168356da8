"""The installed preprocessors that the page can run on a recording, with their defaults."""

from __future__ import annotations

import contextlib
import functools
from typing import Any

import attrs
import numpy as np

import vagus
from vagus_web._protocol import quietly

# These get a button in the field's words. Any other step that finds events is in a menu.
_TITLES = {
    "heart-segmentation": "S1 and S2",
    "breath-peaks": "Breath sounds",
    "lung-sound-events": "Wheezes and crackles",
    "eit-breaths": "Breaths",
    "ppg-beats": "Beats",
    "heart-rate": "Heart rate",
    "breathing-rate": "Breathing rate",
    "screen-sound": "Crying and clipping",
}
_QUALITY_STEP = "mark-low-quality"
QUALITY_MODELS = ("heart-quality", "lung-quality")


@functools.cache
def _installed() -> dict[str, tuple[vagus.Preprocessor, str]]:
    steps = {}
    for row in vagus.steps("preprocessor").itertuples():
        with contextlib.suppress(Exception):  # It needs a parameter, or its plugin is broken.
            steps[row.name] = vagus.make_step(row.name), row.summary
    return steps


def _provides(name: str, recording: vagus.Recording) -> vagus.Rates:
    """What a step would add, which is nothing if it cannot run on the recording."""
    held = recording.rates_hz
    with contextlib.suppress(Exception):
        step = _installed()[name][0]
        if set(step.needs()) <= held.keys() and not list(step.check(held)):
            return step.provides(held)
    return {}


def finders(recording: vagus.Recording) -> list[dict[str, Any]]:
    """The steps that would find events in a recording."""
    order = [name for name in _TITLES if name in _installed()]
    return [
        {"step": name, "title": _TITLES.get(name), "summary": _installed()[name][1]}
        for name in dict.fromkeys([*order, *_installed()])
        if name != _QUALITY_STEP and None in _provides(name, recording).values()
    ]


def run(name: str, recording: vagus.Recording, **parameters: Any) -> vagus.Recording:
    """The recording after an installed step, with only that step's notes."""
    if name not in _installed():
        raise vagus.VagusError(f"There is no step {name!r}. {vagus.suggest(name, _installed())}")
    with quietly():
        result = vagus.apply(name, attrs.evolve(recording, notes=()), parameters)
    assert isinstance(result, vagus.Recording)
    return result


def viewable(recording: vagus.Recording) -> vagus.Recording:
    """The recording with images in place of EIT voltages, and their global curve."""
    signals, notes = dict(recording.signals), recording.notes
    if "voltages" in signals and "eit" not in signals and _provides("greit", recording):
        imaged = run("greit", recording)
        signals["eit"], notes = imaged.signal("eit"), notes + imaged.notes
        recording = recording.with_signals(signals)
    if "eit" in signals and _provides("eit-curves", recording):
        curve = run("eit-curves", recording).signal("eit_global")
        signals = {"eit_global": attrs.evolve(curve, unit="sum of pixels"), **signals}
    return attrs.evolve(recording, signals=signals, notes=notes)


def quality_along(recording: vagus.Recording) -> dict[str, vagus.Events]:
    """Each quality model's rating of every 2 s, heard with the 6 s around it.

    A long sound gets 60 spans, each rated by up to 30 s around its middle.
    """
    if not _provides(_QUALITY_STEP, recording):
        return {}
    hop_s = max(2.0, recording.signal("audio").duration_s / 60)
    spans = {"hop_s": hop_s, "length_s": float(np.clip(hop_s, 6, 30))}
    # Without its number, a name would mean the first edition, and not the model that answers.
    return {
        model: run(_QUALITY_STEP, recording, model=f"{model}-2", **spans).events["quality"]
        for model in QUALITY_MODELS
    }
