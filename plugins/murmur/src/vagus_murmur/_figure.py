"""Where in a recording, and where in the cycle, the evidence for a murmur lies."""

from __future__ import annotations

import numpy as np
from matplotlib.figure import Figure

import vagus
from vagus_murmur._cycles import DIASTOLE, EDGES_HZ, LEAST_CYCLES, POINTS, Cycles
from vagus_murmur._phases import EVENTS

_TOP_DB = 15


def evidence(recording: vagus.Recording) -> Figure | None:
    """Each systole's excess over diastole, and the usual cycle as ``heart-phases`` measures it."""
    if not {EVENTS, "heart_states"} <= recording.events.keys() or "audio" not in recording.signals:
        return None
    sound, excess = recording.signal("audio"), recording.events[EVENTS]
    cycles = Cycles.of(sound, recording.events["heart_states"])
    if len(cycles) < LEAST_CYCLES:
        return None
    figure = Figure(figsize=(9, 4.6), layout="constrained")
    beats, cycle = figure.subplots(2, height_ratios=(2, 3))
    beats.bar(excess.onset_s, excess.value, excess.duration_s, align="edge", color="#c2410c")
    beats.axhline(0, color="0.4", linewidth=0.8)
    beats.set(xlim=(sound.start_s, sound.end_s), xlabel="Time (s)", ylabel="dB")
    beats.set_ylim(min(-3, excess.value.min()), max(_TOP_DB, excess.value.max()))
    beats.set_title(
        "Each systole over its diastole, at 78 to 313 Hz. A murmur would show in most beats.",
        loc="left",
        fontsize=9,
    )
    usual = cycles.typical()[1]
    over_db = usual - usual[DIASTOLE].mean(axis=0)
    image = cycle.pcolormesh(over_db.T, cmap="Oranges", vmin=0, vmax=_TOP_DB)
    ends = np.cumsum(list(POINTS.values()))
    cycle.vlines(ends[:-1], 0, len(EDGES_HZ) - 1, color="0.2", linewidth=0.8)
    cycle.set_xticks(ends - np.divide(list(POINTS.values()), 2), list(POINTS))
    cycle.set_yticks(range(len(EDGES_HZ)), map(str, EDGES_HZ))
    cycle.set_ylabel("Hz")
    cycle.set_title(f"The usual cycle, of {len(cycles)}", loc="left", fontsize=9)
    figure.colorbar(image, ax=cycle, label="dB over diastole", extend="max", pad=0.01)
    for panel in (beats, cycle):
        panel.spines[["top", "right"]].set_visible(False)
        panel.tick_params(labelsize=8)
    return figure
