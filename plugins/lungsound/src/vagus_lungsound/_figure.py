"""Where in a recording the wheezes and crackles lie."""

from __future__ import annotations

import numpy as np
import soxr
from matplotlib.figure import Figure

import vagus
from vagus_lungsound._detector import EVENTS

_COLOURS = {"wheeze": "#0072b2", "crackle": "#d55e00"}
_RATE_HZ, _FRAME, _HOP = 2500, 128, 32
_TOP_HZ, _RANGE_DB = 1100, 70
_LONGEST_S = 60.0


def evidence(recording: vagus.Recording) -> Figure | None:
    """The spectrogram over the probability of each sound, with its events shaded."""
    sounds = [each for each in recording.signals.values() if each.samples.ndim == 1]
    if EVENTS not in recording.events or not _COLOURS.keys() <= recording.signals.keys():
        return None
    sound = recording.signals.get("audio") or max(sounds, key=lambda each: each.rate_hz)
    events, start_s = recording.events[EVENTS], sound.start_s
    title = "Wheezes and crackles" if len(events) else "No wheeze or crackle found"
    if sound.duration_s > _LONGEST_S:
        centre_s = events.onset_s[events.value.argmax()] if len(events) else start_s
        start_s = np.clip(centre_s - _LONGEST_S / 2, start_s, sound.end_s - _LONGEST_S)
        title += f" (one minute of {sound.duration_s / 60:.1f} is drawn)"
    sound = sound.between(start_s, start_s + _LONGEST_S)

    figure = Figure(figsize=(9, 4.4), layout="constrained")
    top, *panels = figure.subplots(3, sharex=True, height_ratios=[2.4, 1, 1])
    samples = soxr.resample(np.nan_to_num(sound.samples), sound.rate_hz, _RATE_HZ)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(samples, _FRAME // 2), _FRAME)[::_HOP]
    level_db = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(_FRAME), 2 * _FRAME)) + 1e-12)
    loud_db = np.quantile(level_db, 0.999)
    top.imshow(
        level_db.T,
        origin="lower",
        aspect="auto",
        extent=(sound.start_s, sound.end_s, 0, _RATE_HZ / 2),
        cmap="Greys",
        vmin=loud_db - _RANGE_DB,
        vmax=loud_db,
    )
    top.set(ylim=(0, _TOP_HZ), ylabel="Frequency (Hz)")
    top.set_title(title, loc="left", fontsize=10)
    for lane, (panel, (name, colour)) in enumerate(zip(panels, _COLOURS.items(), strict=True)):
        track, own = recording.signals[name], events[events.label == name]
        spans = list(zip(own.onset_s, own.duration_s, strict=True))
        panel.plot(track.times_s + 0.5 / track.rate_hz, track.samples, color=colour, linewidth=1.2)
        panel.broken_barh(spans, (0, 1), color=colour, alpha=0.2, linewidth=0)
        top.broken_barh(spans, (_TOP_HZ - 60 * (lane + 1), 45), color=colour, linewidth=0)
        panel.set(ylim=(0, 1), yticks=[0, 0.5, 1], ylabel=f"P({name})")
        panel.spines[["top", "right"]].set_visible(False)
    panels[-1].set(xlim=(sound.start_s, sound.end_s), xlabel="Time (s)")
    return figure
