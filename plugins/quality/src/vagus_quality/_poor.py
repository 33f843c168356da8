"""Levels against a flag of poor or acceptable."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import attrs
import numpy as np
import pandas as pd
import scipy

import vagus

_STRATA = ("location", "sex")


def auroc(poor: pd.Series[bool], level: pd.Series[float]) -> float:
    """The chance that a poor recording has a lower level than an acceptable one."""
    pairs = poor.sum() * (~poor).sum()
    ranks = scipy.stats.rankdata(level)[~poor.to_numpy()]
    return float((ranks.sum() - len(ranks) * (len(ranks) + 1) / 2) / pairs) if pairs else np.nan


@attrs.frozen
class PoorQuality(vagus.Audit):
    """Adds the table ``poor_quality``: the held-out levels against the label ``quality_flag``.

    ``passed`` is the share of acceptable recordings at ``threshold`` or above, and ``caught`` that
    of poor ones below it. The first row holds the recordings that are no copies. Others hold each
    form of copy, and the originals by length, age, site and sex. The ``baseline`` rows give the
    AUROC of length and of age alone.
    """

    threshold: float = vagus.param(2.5, "The level under which a sound counts as poor.")

    def review(self, study: vagus.Study) -> Iterator[vagus.Finding]:
        if study.task.kind == "classes":
            yield vagus.Finding(
                "note", 'poor-quality needs levels. Set kind = "ordinal" under [target].'
            )
            return
        predicted = study.predictions(study.variants[0].name)
        levels = (
            predicted.groupby("recording", observed=True)["prediction"].mean().rename(index=str)
        )
        table = study.cohort.join(levels.rename("rated"), on="recording").dropna(subset="rated")
        table = table.assign(form=table.get("form", "original"))
        flag = table.get("quality_flag", pd.Series("", table.index))
        table = table.assign(poor=flag == "poor")[flag.isin(["poor", "acceptable"])]
        originals = table[table["form"] == "original"]
        if originals["poor"].nunique() < 2:
            message = "poor-quality needs the label quality_flag, both poor and acceptable."
            yield vagus.Finding("note", message)
            return
        rows = [self._scored(name, part) for name, part in _parts(table, originals)]
        for name in originals.columns.intersection(["duration_s", "age"]):
            known = originals.dropna(subset=name)
            rows.append({"rows": f"baseline:{name}", "auroc": auroc(known["poor"], known[name])})
        study.tables["poor_quality"] = pd.DataFrame(rows)
        yield vagus.Finding(
            "note",
            "Against the flags of {recordings} recordings the AUROC is {auroc:.3f}. A level of "
            "{threshold:g} passes {passed:.0%} of the acceptable and catches {caught:.0%} of the "
            "poor.".format(threshold=self.threshold, **rows[0]),
        )

    def _scored(self, name: str, part: pd.DataFrame) -> dict[str, Any]:
        poor, low = part["poor"], part["rated"] < self.threshold
        return {
            "rows": name,
            "recordings": len(part),
            "poor": poor.sum(),
            "auroc": auroc(poor, part["rated"]),
            "passed": 1 - low[~poor].mean(),
            "caught": low[poor].mean(),
        }


def _parts(table: pd.DataFrame, originals: pd.DataFrame) -> Iterator[tuple[str, pd.DataFrame]]:
    yield "original", originals
    for form, part in table[table["form"] != "original"].groupby("form"):
        yield str(form), part
    for name in originals.columns.intersection(["duration_s", "age"]):
        values = originals[name]
        yield f"{name} up to {values.mean():.3g}", originals[values <= values.mean()]
        yield f"{name} over {values.mean():.3g}", originals[values > values.mean()]
    for name in originals.columns.intersection(list(_STRATA)):
        for value, part in originals.groupby(name):
            yield f"{name} {value}", part
