"""Drawing hypnograms."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np
import pandas as pd

import vagus
from vagus_sleep import _trend
from vagus_sleep._night import ORDER, cycles, nights_of, starts_of, summary
from vagus_sleep._trend import COLOURS, NREM

MAX_NIGHTS = 6


def _broken(stages: vagus.Events, values: Any) -> tuple[Any, Any]:
    """Hours and values of a line of steps that breaks where no epoch is staged."""
    hours = np.column_stack([stages.onset_s, stages.end_s, stages.end_s]) / 3600
    levels = np.repeat(np.asarray(values, dtype=float)[:, None], 3, axis=1)
    levels[:-1][stages.onset_s[1:] > stages.end_s[:-1] + 1e-3, 2] = np.nan
    return hours.ravel(), levels.ravel()


def _hypnogram(axes: Any, name: str, stages: vagus.Events, classes: list[str]) -> None:
    hours, levels = _broken(stages, [classes.index(label) for label in stages.label])
    axes.plot(hours, levels, color="0.35", linewidth=0.6)
    for level, label in enumerate(classes):
        own = stages[stages.label == label]
        spans = np.column_stack([own.onset_s, own.duration_s]) / 3600
        axes.broken_barh(spans, (level - 0.14, 0.28), color=COLOURS.get(label, NREM), zorder=3)
    for number, cycle in enumerate(cycles(stages).itertuples(), 1):
        span = np.array([cycle.start_s, cycle.end_s]) / 3600
        axes.axvspan(*span, color="0.93" if number % 2 else "0.97", linewidth=0)
        text = f"cycle {number}" if cycle.complete else "incomplete"
        axes.text(span.mean(), -0.55, text, ha="center", va="center", fontsize=8, color="0.35")
    night = summary(stages)
    hour, minute = divmod(round(float(night["total_sleep_min"])), 60)
    title = f"{name}: slept {hour} h {minute:02} min, efficiency {night['efficiency']:.0%}"
    axes.set_title(title, loc="left", fontsize=10, parse_math=False)
    axes.set(yticks=range(len(classes)), yticklabels=classes, ylim=(len(classes) - 0.6, -0.85))
    axes.set_xlim(hours[0], hours[-1])


def _probabilities(axes: Any, stages: vagus.Events, rows: pd.DataFrame, classes: list[str]) -> None:
    hours, _ = _broken(stages, stages.onset_s)
    layers = [_broken(stages, rows[f"p_{label}"])[1] for label in classes[::-1]]
    colours = [COLOURS.get(label, NREM) for label in classes[::-1]]
    axes.stackplot(hours, layers, colors=colours, linewidth=0)
    axes.set(xlim=(hours[0], hours[-1]), ylim=(0, 1), yticks=[0, 1], ylabel="probability")


def draw(
    nights: Mapping[str, vagus.Events],
    predictions: pd.DataFrame | None = None,
    *,
    starts: Mapping[str, datetime] | None = None,
) -> Any:
    """A matplotlib figure of up to six nights, with cycles and any predicted probabilities.

    More nights of one person are drawn as a trend, if ``starts`` or the predictions date them.
    """
    from matplotlib.figure import Figure

    starts = starts or ({} if predictions is None else starts_of(predictions))
    if len(nights) > MAX_NIGHTS and _trend.in_succession(nights, starts):
        return _trend.sleep(nights, starts)
    shown = list(nights.items())[:MAX_NIGHTS]
    columns = [] if predictions is None else list(predictions)
    predicted = [name for name in ORDER if f"p_{name}" in columns]
    labels = {label for _, stages in shown for label in stages.label}
    classes = [name for name in ORDER if name in labels or name in predicted]
    heights = [2.2, 1] if predicted else [2.2]
    figure = Figure(figsize=(10, 0.5 + sum(heights) * len(shown)), layout="constrained")
    grid = figure.subplots(
        len(heights) * len(shown), squeeze=False, height_ratios=heights * len(shown)
    )
    for (name, stages), axes in zip(shown, grid.reshape(len(shown), -1), strict=True):
        _hypnogram(axes[0], name, stages, classes)
        if predictions is not None and predicted:
            rows = predictions[predictions["recording"].astype(str) == name]
            rows = rows.dropna(subset=["prediction", "start_s"]).sort_values("start_s")
            _probabilities(axes[1], stages, rows, predicted)
    grid[-1, 0].set_xlabel("hours from the start of the recording")
    if len(nights) > len(shown):
        figure.suptitle(f"The first {len(shown)} of {len(nights)} nights")
    return figure


def hypnogram(predictions: pd.DataFrame) -> Any:
    """The figure of ``vagus predict --plot``; None unless sleep stages were predicted."""
    nights = nights_of(predictions)
    return draw(nights, predictions) if nights else None
