"""Drawing weeks or years of nights."""

from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any

import numpy as np
import pandas as pd

import vagus
from vagus_sleep._night import ORDER, evening_of

COLOURS = {"W": "#E69F00", "REM": "#CC79A7", "N1": "#A6D8F5", "N3": "#003F66", "deep": "#003F66"}
COLOURS["sleep"] = "#8FA9BA"
NREM = "#3C93C9"


def _table(nights: Mapping[str, vagus.Events], starts: Mapping[str, datetime]) -> pd.DataFrame:
    """Each sleep's date, its bounds in hours from that date's start, and its hours by stage."""
    rows = []
    for name, stages in nights.items():
        night = datetime.fromisoformat(evening_of(starts[name], stages))
        zero = (starts[name].replace(tzinfo=None) - night) / timedelta(hours=1)
        row = {"night": night, "from": zero + stages.onset_s[0] / 3600}
        row["to"] = zero + stages.end_s.max() / 3600
        rows.append(row | {n: stages.duration_s[stages.label == n].sum() / 3600 for n in ORDER})
    return pd.DataFrame(rows).sort_values(["night", "from"], ignore_index=True)


def in_succession(nights: Mapping[str, vagus.Events], starts: Mapping[str, datetime]) -> bool:
    """Whether all nights are dated and hardly any overlap, as those of several people would."""
    if not nights.keys() <= starts.keys():
        return False
    table = _table(nights, starts)
    overlaps = (table["night"].diff() == pd.Timedelta(0)) & (table["from"] < table["to"].shift())
    return bool(overlaps.mean() < 0.05)


def _panels(heights: list[float], nights: pd.Series, title: str) -> tuple[Any, Any]:
    from matplotlib import dates
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 0.6 + sum(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, height_ratios=heights)
    locator = dates.AutoDateLocator()
    panels[-1].xaxis.set(major_locator=locator, major_formatter=dates.ConciseDateFormatter(locator))
    panels[-1].set_xlim(nights.min() - pd.Timedelta(days=1), nights.max() + pd.Timedelta(days=1))
    span = f"{nights.min():%Y-%m-%d} to {nights.max():%Y-%m-%d}"
    panels[0].set_title(f"{nights.nunique()} nights, {span}: {title}", loc="left", fontsize=10)
    return figure, panels


def _with_median(axes: Any, values: pd.Series, colour: str, label: str = "") -> None:
    """Dots, and a running median that breaks where the device was not worn."""
    days = 28 if values.index.max() - values.index.min() > pd.Timedelta(days=120) else 7
    daily = values.groupby(level=0).median().asfreq("D")
    line = daily.rolling(days, center=True, min_periods=max(2, days // 7)).median()
    axes.plot(values.index, values, ".", color=colour, markersize=3, alpha=0.4)
    axes.plot(line.index, line, color=colour, label=f"{label}median of {days} days")


def sleep(nights: Mapping[str, vagus.Events], starts: Mapping[str, datetime]) -> Any:
    """Time in bed by the clock, hours of each stage, and efficiency. Naps add to their date."""
    table = _table(nights, starts)
    days = table.groupby("night")[list(ORDER)].sum()
    asleep = days.drop(columns="W").loc[:, lambda each: each.sum() > 0]
    total = asleep.sum(axis=1)
    hour, minute = divmod(round(60 * total.median()), 60)
    title = f"median sleep {hour} h {minute:02} min"
    figure, (clock, stack, share) = _panels([2.2, 2.6, 1.3], table["night"], title)
    width = np.clip(500 / (1 + (days.index.max() - days.index.min()).days), 0.5, 12)
    clock.vlines(table["night"], table["from"], table["to"], color=NREM, linewidth=width)
    ticks = range(3 * int(table["from"].min() // 3), int(table["to"].max()) + 3, 3)
    clock.set(yticks=ticks, yticklabels=[f"{at % 24:02}:00" for at in ticks], ylabel="in bed")
    clock.invert_yaxis()
    every, below = asleep.asfreq("D", fill_value=0), 0
    edges = pd.date_range(every.index[0] - pd.Timedelta(hours=12), periods=len(every) + 1)
    for name in reversed(asleep.columns):
        top, colour = below + every[name].to_numpy(), COLOURS.get(name, NREM)
        stack.stairs(top, edges, baseline=below, fill=True, color=colour, label=name, linewidth=0)
        below = top
    _with_median(stack, total, "black")
    stack.set(ylabel="hours asleep", ylim=(0, 1.25 * max(total.max(), 1)))
    stack.legend(ncols=8, fontsize=8, frameon=False, loc="upper left")
    _with_median(share, 100 * total / days.sum(axis=1), "0.25")
    share.set_ylabel("efficiency, %")
    return figure


def agreement(nights: pd.DataFrame, starts: Mapping[str, datetime], names: list[str]) -> Any:
    """The hours of sleep by two hypnograms, and each night's kappa."""
    dates = [(starts[name] - timedelta(hours=12)).date() for name in nights["recording"]]
    table = nights.set_index(pd.DatetimeIndex(dates)).sort_index()
    title = f"median kappa {table['kappa'].median():.2f}"
    figure, (hours, kappa) = _panels([2.6, 1.8], table.index.to_series(), title)
    for side, name, colour in zip(("first", "second"), names, (NREM, COLOURS["W"]), strict=True):
        total = table[f"{side}_sleep_min"].groupby(level=0).sum() / 60
        _with_median(hours, total, colour, f"{name}, ")
    hours.set_ylabel("hours asleep")
    hours.legend(ncols=2, fontsize=8, frameon=False)
    _with_median(kappa, table["kappa"], "0.25")
    kappa.set_ylabel("kappa")
    return figure
