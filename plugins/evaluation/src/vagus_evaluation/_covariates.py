"""Which covariates are audited, and their forms as a baseline's columns and as strata."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from vagus import tables
from vagus_evaluation._tallies import Floats

UNKNOWN = "unknown"
_THRESHOLDS = 24
_MAX_VALUES = 30
_FEW_VALUES, _MAX_STRATA, _SMALL_STRATUM = 4, 8, 15
_BODY_SIZE = {"bmi", "weight", "height"}


def audited(cohort: pd.DataFrame, covariates: Iterable[str], target: str) -> list[str]:
    """The covariates that vary in this cohort, less the target and what merely restates it."""
    target = tables.find_column(cohort, target) or target
    return [
        name
        for name in dict.fromkeys([*covariates, "dataset"])
        if name in cohort
        and cohort[name].nunique(dropna=False) > 1
        and not _restates(cohort, name, target)
    ]


def _restates(cohort: pd.DataFrame, name: str, target: str) -> bool:
    """By name or by value, but never for predicting well: a device may do so perfectly."""
    own, targets = (set(re.findall(r"[^\W_]+", each.casefold())) for each in (name, target))
    if own <= targets or targets <= own or any(word.startswith("rater") for word in own):
        return True
    if ("bmi" in targets and own & _BODY_SIZE) or ("bmi" in own and targets & _BODY_SIZE):
        return True
    if target not in cohort:
        return False
    both = cohort[[name, target]].dropna()
    if len(both) and all(_is_number(both[column]) for column in both):
        ranks = both.rank()
        return bool(both[target].nunique() > 10 and (ranks[name] == ranks[target]).all())
    return bool(len(both) and (both[name].map(str) == both[target].map(str)).all())


def basis(values: pd.Series) -> Floats:
    """Centred columns with a total variance of 1, so that covariates weigh the same.

    A number becomes steps at its quantiles, which can form both a trend and a rule such as
    "18 or over". Text becomes a column for each value. Being unknown is a value too. Dates are
    numbers, and where recordings were made on a few days, each day is a value as well.
    """
    if values.dtype.kind == "M":
        columns, days = basis((values - values.min()).dt.total_seconds()), values.dt.normalize()
        if 2 < days.nunique() <= min(_MAX_VALUES, len(days) / 4):
            columns = np.hstack([columns, basis(days.astype(str))])
    elif _is_number(values):
        numbers = values.to_numpy(dtype=float, na_value=np.nan)
        known = np.isfinite(numbers)
        cuts = np.unique(numbers[known])
        if len(cuts) > _THRESHOLDS:
            shares = np.linspace(0, 1, _THRESHOLDS + 1)
            cuts = np.unique(np.quantile(numbers[known], shares, method="nearest"))
        steps = (numbers[:, None] > cuts[:-1]).astype(float)
        if known.any():
            steps[~known] = steps[known].mean(0)
        columns = np.column_stack([steps, ~known])
    else:
        text = _as_text(values)
        common = text.value_counts().index[:_MAX_VALUES]
        columns = np.column_stack([text == value for value in common]).astype(float)
    columns = columns[:, columns.std(0) > 1e-9]
    return np.asarray((columns - columns.mean(0)) / np.sqrt(max(columns.var(0).sum(), 1e-12)))


def strata(values: pd.Series) -> pd.Series:
    """Ordered categories: the thirds of numbers or dates, or the commonest values."""
    if values.dtype.kind == "M":
        days = values.dt.normalize()
        return _ranges((days - pd.Timestamp(0)).dt.days, _date, _date)
    if not _is_number(values):
        text = _as_text(values)
        counts = text.value_counts()
        large = counts.index[: max((counts >= _SMALL_STRATUM).sum(), _FEW_VALUES)][:_MAX_STRATA]
        text = text.where(text.isin(large), "others")
        order = sorted(text.unique(), key=lambda name: (name in ("others", UNKNOWN), name))
        return text.astype(pd.CategoricalDtype(order))
    return _ranges(values, "{:g}".format, _short)


def _ranges(
    values: pd.Series, single: Callable[[float], str], end: Callable[[float], str]
) -> pd.Series:
    values = values.astype(float)
    few = values.nunique() <= _FEW_VALUES
    cuts = values.dropna().unique() if few else values.quantile([1 / 3, 2 / 3], "lower")
    part = pd.Series(np.searchsorted(np.sort(cuts), values), values.index).where(values.notna())
    names = {
        key: single(low) if low == high else f"{end(low)} to {end(high)}"
        for key, (low, high) in values.groupby(part).agg(["min", "max"]).iterrows()
    }
    order = list(dict.fromkeys([*names.values(), UNKNOWN]))
    return part.map(lambda key: names.get(key, UNKNOWN)).astype(pd.CategoricalDtype(order))


def _date(days: float) -> str:
    return str(np.datetime64(int(days), "D"))


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1000 else f"{value:.4g}"


def _is_number(values: pd.Series) -> bool:
    kind = pd.api.types.infer_dtype(values, skipna=True)
    return kind in ("integer", "floating", "mixed-integer-float")


def _as_text(values: pd.Series) -> pd.Series:
    return values.astype(object).where(values.notna(), UNKNOWN).map(str)
