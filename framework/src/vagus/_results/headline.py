"""A run in a few lines, for the terminal, notebooks and reports."""

from __future__ import annotations

import html
import textwrap
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from vagus._results.run import Run

_UNITS = {"window": "windows", "recording": "recordings", "subject": "subjects"}
_ACRONYMS = ("mse", "mae", "rmse", "auroc", "r2")
_MOST_SHOWN = 12
_READS_LABELS = "baseline:previous-label"


def main_scores(run: Run) -> pd.DataFrame:
    """Each variant's main metric at its headline level, with its setting."""
    variants = pd.DataFrame(
        [(each.name, each.level, each.setting, each.is_baseline) for each in run.variants],
        columns=["variant", "level", "setting", "baseline"],
    )
    return variants.merge(run.metrics[run.metrics["metric"] == next(iter(run.info["metrics"]))])


def _number(value: float) -> str:
    if pd.isna(value):  # As for a balanced accuracy over one class.
        return "undefined"
    return f"{value:.3f}" if abs(value) < 10 else f"{value:.1f}"


def _score(row: Any) -> str:
    """A value with everything that must stand beside it."""
    known = pd.notna(row.low) and pd.notna(row.high)
    text = _number(row.value)
    text += f" (95% interval {_number(row.low)} to {_number(row.high)})" if known else ""
    if row.coverage < 0.9995:
        text += f", covering {row.coverage:.1%} of the labelled rows"
    return text + (f" [LEAK: {row.leak}]" if row.leak else "")


def _metric(name: str) -> str:
    return name.upper() if name in _ACRONYMS else name.replace("_", " ")


def sentences(run: Run) -> list[str]:
    """The result and its best baseline."""
    scores = main_scores(run)
    first, simulated = next(scores.itertuples()), run.info["simulated"]
    subjects, recordings = run.info["tested"]["subject"], run.info["tested"]["recording"]
    unseen = not first.leak and "subjects" not in set(run.findings["kind"])
    who = f"{recordings} {'simulated ' * simulated}recordings"
    who += f" of {subjects} unseen subjects" if unseen else ""
    whole = ", covering all labelled rows" if first.coverage >= 0.9995 else ""
    lines = [
        f"{first.variant} predicts {run.task.name} with {_metric(first.metric)} {_score(first)}, "
        f"scored over {_UNITS[first.level]} in {who}{whole}."
    ]
    baselines = scores[scores["baseline"] & (scores["setting"] == first.setting)]
    reads_labels = baselines["variant"].str.startswith(_READS_LABELS)
    previous, baselines = baselines[reads_labels], baselines[~reads_labels].dropna(subset="value")
    if len(baselines):
        more_is_better = run.info["metrics"][first.metric]
        ranked = baselines.sort_values("value", ascending=not more_is_better, kind="stable")
        best = next(ranked.itertuples())
        name = best.variant.removeprefix("baseline:")
        lines.append(f"The best baseline, {name}, gets {_score(best)}.")
    for row in previous.itertuples():
        lines.append(
            f"Repeating the previous scored label gets {_score(row)}, but no new recording has one."
        )
    return lines


def as_lines(run: Run) -> str:
    """The headline, every variant's score and the findings."""
    scores = main_scores(run)
    if scores["baseline"].sum() > _MOST_SHOWN:  # Then the two best of each setting will do.
        more_is_better = run.info["metrics"][scores["metric"].iloc[0]]
        groups = scores.groupby(["setting", "baseline"])["value"]
        place = groups.rank(method="first", ascending=not more_is_better)
        scores = scores[~scores["baseline"] | (place <= 2)]
    width = int(scores["variant"].str.len().max())
    lines = [str(run.info["title"]), "", *(_wrapped(line) for line in sentences(run))]
    if len(scores) > 1:
        lines += ["", *(f"  {row.variant:<{width}}  {_score(row)}" for row in scores.itertuples())]
    found = [f"{row.kind}: {row.message}" for row in run.findings.itertuples()]
    if found[_MOST_SHOWN:]:
        found[_MOST_SHOWN:] = [f"{len(found) - _MOST_SHOWN} more are in findings.csv."]
    if len(run.skipped):
        reason, count = next(iter(run.skipped["reason"].value_counts().items()))
        found.append(f"skipped: {len(run.skipped)} in all, {count} with this reason: {reason}")
    if found:
        lines.append("")
    for sentence, *table in map(str.splitlines, found):
        lines += [_wrapped(sentence, "  "), *table]
    return "\n".join(lines)


def as_html(run: Run) -> str:
    """The same for a notebook."""
    columns = ["variant", "level", "metric", "value", "low", "high", "coverage", "leak"]
    table = main_scores(run)[columns].to_html(index=False, float_format=_number)
    found = [f"{row.kind}: {row.message}" for row in run.findings.itertuples()]
    return (
        f"<h3>{html.escape(run.info['title'])}</h3><p>{html.escape(' '.join(sentences(run)))}</p>"
        f"{table}<ul>{''.join(f'<li>{html.escape(line)}</li>' for line in found)}</ul>"
    )


def _wrapped(text: str, indent: str = "") -> str:
    """Lines break only at spaces, so that a path or setting can be copied whole."""
    return textwrap.fill(
        text, 100, subsequent_indent=indent, break_long_words=False, break_on_hyphens=False
    )
