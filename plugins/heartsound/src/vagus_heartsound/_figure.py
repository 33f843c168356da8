"""The states of a segmentation, over the sound."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

import vagus

_LINE_S, _MOST_LINES, _COLUMNS = 10, 3, 1800
_COLOURS = {"S1": "#2563eb", "S2": "#ea580c"}


def heart_states(recording: vagus.Recording) -> Figure | None:
    """S1 and S2 in the first 30 s, fainter where the sound bears them out less."""
    states, sound = recording.events.get("heart_states"), recording.signals.get("audio")
    if not states or sound is None or sound.samples.ndim != 1:
        return None
    starts_s = np.arange(sound.start_s, sound.end_s - 0.1, _LINE_S)[:_MOST_LINES]
    figure = Figure(figsize=(9, 0.7 + 1.2 * len(starts_s)), layout="constrained")
    panels = figure.subplots(len(starts_s), squeeze=False)[:, 0]
    for panel, start_s in zip(panels, starts_s, strict=True):
        part = sound.between(start_s, start_s + _LINE_S)
        first = np.unique(np.arange(_COLUMNS) * len(part) // _COLUMNS)
        low, high = (each.reduceat(part.samples, first) for each in (np.fmin, np.fmax))
        panel.fill_between(part.times_s[first], low, high, color="0.15", linewidth=0.4, zorder=2)
        shown = states[(states.end_s > start_s) & (states.onset_s < start_s + _LINE_S)]
        for label, colour in _COLOURS.items():
            own = shown[shown.label == label]
            sureness = np.nan_to_num(own.value, nan=1).clip(0, 1)
            for onset_s, end_s, sure in zip(own.onset_s, own.end_s, sureness, strict=True):
                panel.axvspan(onset_s, end_s, color=colour, alpha=0.1 + 0.35 * sure, linewidth=0)
        panel.set(xlim=(start_s, start_s + min(_LINE_S, sound.duration_s)), yticks=[])
        panel.spines[["top", "right", "left"]].set_visible(False)
        panel.tick_params(labelsize=8)
    panels[0].set_title(
        "S1 (blue) and S2 (orange), fainter where less sure", loc="left", fontsize=9
    )
    panels[-1].set_xlabel("Time (s)", fontsize=9)
    return figure
