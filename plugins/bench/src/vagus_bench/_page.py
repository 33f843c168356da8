"""``bench.html``, and the table of ``bench.md``."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd

from vagus_bench._ranking import COST, main_rows, overall, subsets
from vagus_bench._running import Result
from vagus_bench._tasks import Task

# The plot of score against cost, in the units of its SVG.
_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 330, 12, 180
_FREE_S = 1e-3  # Costs below this are drawn at it.
_LABEL_GAP = 12


def page(
    table: pd.DataFrame,
    results: Sequence[tuple[Task, Sequence[Result]]],
    left_out: Mapping[str, Mapping[str, str]],
    out: Path,
) -> str:
    """The ranking overall and on each task, with what a reader must know of each."""
    sections = []
    for task, own in results:
        rows = main_rows(table[table["task"] == task.name])
        by_name = {each.entry.name: each for each in own}
        # Entries that ran together share their findings, which are about the baseline.
        audited = sorted(own, key=lambda each: each.entry.name != "baseline")
        findings = pd.concat(each.run.findings.assign(entry=each.entry.name) for each in audited)
        findings = findings.query("kind != 'note'").drop_duplicates(["kind", "message"])
        sections.append(
            {
                "task": task,
                "rows": [
                    row
                    | {
                        "about": by_name[row["entry"]].entry.about,
                        "link": _link(by_name[row["entry"]], out),
                    }
                    for row in rows.to_dict("records")
                ],
                "subsets": subsets(task, own[0].run),
                "simulated": own[0].run.info["simulated"],
                "findings": findings.to_dict("records"),
                "plot": _plot(rows),
            }
        )
    loader = jinja2.FileSystemLoader(Path(__file__).parent)
    templates = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True)
    templates.filters |= {"score": _score, "cost": _cost}
    return templates.get_template("page.html").render(
        overall=overall(table).to_dict("records"),
        sections=sections,
        left_out=left_out,
        quick=bool(table["quick"].any()),
        cost=COST,
    )


def _link(result: Result, out: Path) -> str:
    assert result.run.folder is not None
    return (result.run.folder / "report.html").relative_to(out.absolute()).as_posix()


def _score(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.3f}"


def _cost(seconds: float) -> str:
    return "" if math.isnan(seconds) else f"{float(f'{seconds:.2g}'):g}"


def _plot(rows: pd.DataFrame) -> dict[str, Any] | None:
    """Where each entry's point, interval and label go, with cost on a logarithmic axis."""
    rows = rows.dropna(subset=["value", COST])
    if rows.empty:
        return None
    logs = np.log10(rows[COST].clip(lower=_FREE_S))
    decades = np.arange(math.floor(logs.min()), math.floor(logs.max()) + 2)
    low, high = (rows[end].fillna(rows["value"]) for end in ("low", "high"))
    span = [math.floor(10 * low.min()) / 10, math.floor(10 * high.max()) / 10 + 0.1]

    def x(log: Any) -> Any:
        return np.interp(log, decades[[0, -1]], [_LEFT + 10, _RIGHT]).round(1)

    def y(value: Any) -> Any:
        return np.interp(value, span, [_BOTTOM, _TOP]).round(1)

    points = pd.DataFrame(
        {"name": rows["entry"], "x": x(logs), "y": y(rows["value"]), "low": y(low), "high": y(high)}
    )
    points = points.sort_values("y", kind="stable")
    steps = _LABEL_GAP * np.arange(len(points))
    points["label_y"] = np.maximum.accumulate(points["y"] - steps) + steps
    return {
        "points": points.to_dict("records"),
        "x_ticks": [(x(at), f"{'≤ ' * bool(10.0**at <= _FREE_S)}{10.0**at:g}") for at in decades],
        "y_ticks": [(y(at), f"{at:.2f}") for at in np.linspace(span[0], span[1], 3)],
    }


def markdown(table: pd.DataFrame) -> str:
    """The main metric of each task and entry. The best is bold; † marks a design on that data."""
    rows = main_rows(table)
    entries = list(overall(table)["entry"])
    lines = [["Task", "Metric", "Subjects", *(name.replace("|", "\\|") for name in entries)]]
    lines.append(["---"] * len(lines[0]))
    for task, own in rows.groupby("task", sort=False):
        cells = {
            row.entry: f"{'**' * (row.rank == 1)}{row.value:.2f}{'**' * (row.rank == 1)}"
            + " †" * row.designed_on_it
            for row in own.itertuples()
        }
        first = own.iloc[0]
        start = [f"`{task}`", first["metric"].replace("_", " "), str(first["subjects"])]
        lines.append([*start, *(cells.get(name, "") for name in entries)])
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)
