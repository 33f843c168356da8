"""The splitter that trains on the past and tests on the future."""

from __future__ import annotations

import re
from collections.abc import Iterator

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables
from vagus_evaluation._dates import date_columns, dates_in

_BIRTH = re.compile(r"birth|born|dob|geburt|naissance|nacimiento", re.IGNORECASE)


@attrs.frozen
class PastToFuture(vagus.Splitter):
    """The latest subjects are tested by a model fitted only on what was recorded before them.

    A subject counts from their first recording and is tested whole. What earlier subjects
    recorded once the test period had begun is not used. With several folds the test period is
    cut into parts, and each is tested by a model fitted on all that came before it.
    """

    column: str | None = vagus.param(
        None, "The dates, or numbers such as years. By default the cohort's one column of dates."
    )
    test_share: float = vagus.param(0.3, "Share of the subjects tested.", above=0, at_most=0.95)
    folds: int = vagus.param(1, "Number of periods tested in turn.", at_least=1)
    day_first: bool | None = vagus.param(
        None, "Whether 03/04/2021 is in April, if the dates themselves do not settle it."
    )
    skip_undated: bool = vagus.param(False, "Leave out recordings without a date, not refuse them.")

    def split(self, units: pd.DataFrame, task: vagus.Task, seed: int) -> Iterator[vagus.Fold]:
        times = self._times(units)
        if times.isna().any() and not self.skip_undated:
            raise vagus.VagusError(
                f"{times.name!r} gives no date for "
                f"{tables.listed(units['recording'][times.isna()].unique(), 3)}. "
                "Fill it in, or set evaluate.skip_undated = true."
            )
        entered = times.groupby(units["group"]).transform("min").where(times.notna())
        firsts = entered.groupby(units["group"]).min().dropna().sort_values()
        later = firsts[firsts > firsts.min()]
        if later.empty:
            raise vagus.VagusError(f"every subject's first {times.name!r} is the same.")
        tested = later.iloc[-max(round(self.test_share * len(firsts)), 1) :]
        if tested.nunique() < self.folds:
            raise vagus.VagusError(
                f"the tested subjects have {tested.nunique()} different dates, too few for "
                f"{self.folds} folds. Lower evaluate.folds, or raise evaluate.test_share."
            )
        starts = tested.iloc[np.arange(self.folds) * len(tested) // self.folds].drop_duplicates()
        # In a sequence, a recording's commonest label says nothing of the labels that it holds.
        if task.kind == "classes" and tables.find_column(units, task.name):
            periods = {"before": times < starts.iloc[0], "from": entered >= starts.iloc[0]}
            for word, within in periods.items():
                if len(classes := units["truth"][within].unique()) == 1:
                    raise vagus.VagusError(
                        f"everyone recorded {word} {_written(starts.iloc[0])} is {classes[0]!r}, "
                        f"so time cannot be told from {task.name}. Try another "
                        "evaluate.test_share, or record both classes in the same period."
                    )
        for start, stop in zip(starts, [*starts.iloc[1:], None], strict=True):
            test = (entered >= start) & (stop is None or entered < stop)
            name = f"from {_written(start)}"
            yield vagus.Fold(np.flatnonzero(times < start), np.flatnonzero(test), name=name)

    def _times(self, units: pd.DataFrame) -> pd.Series:
        if self.column is None:
            found = [name for name in date_columns(units) if not _BIRTH.search(name)]
            if len(found) != 1:
                raise vagus.VagusError(
                    f"{tables.listed(found)} all hold dates. Name one as evaluate.column."
                    if found
                    else "the cohort has no dates, and its files no start_time. Add a column of "
                    "dates to the manifest or table."
                )
        name = tables.find_column(units, self.column or found[0])
        if name is None:
            raise vagus.VagusError(
                f"the cohort has no column {self.column!r}. "
                + vagus.suggest(str(self.column), date_columns(units))
            )
        dates = dates_in(units[name], self.day_first)
        if dates is None:
            if not pd.api.types.is_numeric_dtype(units[name]):
                raise vagus.VagusError(f"{name!r} holds neither dates nor numbers.")
            return units[name]
        if dates.other is not None and not dates.values.rank().equals(dates.other.rank()):
            raise vagus.VagusError(
                f"the dates in {name!r} could have the day or the month first. "
                "Set evaluate.day_first to true or false."
            )
        return dates.values


def _written(time: object) -> str:
    return str(time).removesuffix(" 00:00:00").removesuffix(".0")
