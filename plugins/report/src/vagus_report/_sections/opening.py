"""The top of the page: the result, what it should be held against, and the findings."""

from __future__ import annotations

import math

import attrs

import vagus
from vagus import tables
from vagus_report._blocks import Score, capital, metric_name
from vagus_report._sections.cohort import left_out, studied
from vagus_report._view import View

TONES = {"leak": "leak"} | dict.fromkeys(
    ("unfamiliar", "threshold", "shortcut", "duplicate", "subjects", "boundaries", "audit-failed"),
    "warning",
)

_CONSTANT = {"baseline:commonest-class": "Commonest class", "baseline:mean": "Always the mean"}
_MAX_OPEN, _MAX_FINDINGS = 6, 300


@attrs.frozen
class Card:
    """One large number."""

    title: str
    score: Score
    coverage: str
    of_model: bool


@attrs.frozen
class Opening:
    """What the template shows above the sections."""

    title: str
    about: str
    cards: list[Card]
    measure: str
    sentences: list[str]
    findings: list[vagus.Finding]
    more_findings: list[vagus.Finding]
    more_title: str


def opening(view: View) -> Opening:
    """The first finding of each kind is always open, and others while there is room."""
    run, used, skipped = view.run, studied(view), len(left_out(view))
    found = [vagus.Finding(row.kind, row.message) for row in run.findings.itertuples()]
    repeated = run.findings["kind"].duplicated().to_numpy()
    room = _MAX_OPEN - (~repeated).sum()
    shown = ~repeated | (repeated.cumsum() <= room)
    more = [finding for finding, is_open in zip(found, shown, strict=True) if not is_open]
    about = [
        " and ".join(run.info["data"]),
        f"{used['subject'].nunique():,} subjects" if view.knows_subjects else "subject ids missing",
        f"{len(used):,} recordings",
        *[f"{skipped:,} skipped"] * bool(skipped),
        run.info["created"][:10],
    ]
    sentences = run.headline()
    if len(audit := view.table("shortcuts")) and not audit["shortcut"].any():
        names = [name for name in audit["covariate"].unique() if name != "all-covariates"]
        sentences.append(f"The audit of {tables.listed(names, 12)} found no clear shortcut.")
    if not any(each.is_baseline for each in view.variants):
        sentences.append("This run has no baselines, and was not audited for shortcuts.")
    return Opening(
        title=run.info["title"],
        about=" · ".join(about),
        cards=_cards(view),
        measure=f"{capital(metric_name(view.metric))} per {view.first.level} with its 95% interval",
        sentences=sentences,
        findings=[finding for finding, is_open in zip(found, shown, strict=True) if is_open],
        more_findings=more[:_MAX_FINDINGS],
        more_title=f"{len(more):,} more finding{'s' * (len(more) > 1)}"
        + f"; the first {_MAX_FINDINGS} are here" * (len(more) > _MAX_FINDINGS),
    )


def _cards(view: View) -> list[Card]:
    baselines = [
        each
        for each in view.variants
        if each.is_baseline
        and each.setting == view.first.setting
        and math.isfinite(view.score(each).value)
    ]
    sign = 1 if view.run.info["metrics"][view.metric] else -1
    # Of equals, the constant answer comes first.
    baselines.sort(key=lambda each: (-sign * view.score(each).value, each.method not in _CONSTANT))
    shown = {view.first.name: view.first}
    for each in baselines:
        if each.method in _CONSTANT:
            shown[_CONSTANT[each.method]] = each
            break
        if len(shown) < 3:
            shown[f"Baseline: {each.method.removeprefix('baseline:')}"] = each
    return [
        Card(
            title,
            view.score(each),
            view.coverage(each),
            each is view.first,
        )
        for title, each in shown.items()
    ]
