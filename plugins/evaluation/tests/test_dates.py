"""Dates in any spelling, as a covariate and as the order of a split."""

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_evaluation._dates import dates_in

STAMPS = pd.Series(pd.date_range("2020-11-03 21:15", periods=40, freq="197h"))
TASK = vagus.Task("classes", classes=("a", "b"), name="label")


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%d.%m.%Y", "%d.%m.%y", "%d/%m/%Y", "%m/%d/%y", "%m-%d-%Y", "%Y/%m/%d"),
        *("%Y%m%d", "%d-%b-%y", "%d%b%Y", "%B %d, %Y", "%A, %d %B %Y", "%d. %m. %Y.", "%Y_%m_%d"),
        *("%Y-%m-%dT%H:%M:%S.%f+01:00", "%Y-%m-%d %H:%M:%S -0800", "%Y-%m-%dT%H:%M:%SZ"),
        *("%m/%d/%Y %I:%M %p", "%H:%M %d.%m.%Y", "%Y%m%d_%H%M%S", "%a %b %d %H:%M:%S UTC %Y"),
        *("%Y-%m", "%m/%Y", "%B %Y", "%b-%y", "%Y年%m月%d日"),
    ],
)
def test_what_strftime_writes_is_read_back(form):
    dates = dates_in(STAMPS.map(lambda stamp: stamp.strftime(form)))
    period = "s" if "%M" in form else "D" if "%d" in form else "M"
    assert dates.values.tolist() == STAMPS.dt.to_period(period).dt.start_time.tolist()
    assert dates.other is None


def test_spellings_may_be_mixed():
    cells = ["14. März 2021", "mardi 14 mars 2021", "14 de marzo de 2021", "14th Mar 2021"]
    cells += ["14/3/21", 20210314.0, pd.Timestamp("2021-03-14"), None, "unknown"]
    read = dates_in(pd.Series(cells)).values
    assert set(read[:-2]) == {pd.Timestamp("2021-03-14")} and read[-2:].isna().all()


@pytest.mark.parametrize("number", [44269, 1615680000, 1615680000000])
def test_counts_of_days_or_seconds_need_a_name(number):
    assert dates_in(pd.Series([number], name="visitDate")).values[0] == pd.Timestamp("2021-03-14")
    assert dates_in(pd.Series([number], name="updated")) is None


@pytest.mark.parametrize(
    "cells",
    [["120/80"], ["set 12"], ["Littmann 3200"], ["10:30"], [2019], [1.5], [True], [None], []],
)
def test_other_columns_are_no_dates(cells):
    assert dates_in(pd.Series(cells, name="date")) is None


def test_damaged_dates_never_raise(damage):
    for text in ["2021-03-14T10:00:00+01:00", "14 March 2021", "3/14/21 9:05 pm", "20210314"] * 100:
        dates = dates_in(pd.Series([damage(text), text, text], name="date"))
        assert dates.values.count() >= 2


def run(tmp_path, when, labels, **changes):
    pytest.importorskip("vagus_files")
    pytest.importorskip("vagus_classic")
    noise = np.random.default_rng(0).normal(size=len(labels))
    table = pd.DataFrame({"subject": range(len(labels)), "x": noise, "label": labels, "seen": when})
    table.to_csv(tmp_path / "table.csv", index=False)
    data = {"use": "feature-table", "path": str(tmp_path / "table.csv")}
    recipe = {"data": data, "target": {"column": "label"}, "model": {"use": "lda"}}
    finished = vagus.run(recipe | changes, jobs=0)
    assert "audit-failed" not in set(finished.findings.kind)
    return finished, " ".join(finished.findings.query("kind == 'shortcut'").message)


@pytest.mark.parametrize("form", ["%d.%m.%Y", "%m/%d/%y", "%A %d %B %Y"])
def test_a_class_recorded_first_is_a_shortcut(tmp_path, form):
    finished, said = run(tmp_path, STAMPS.dt.strftime(form), np.repeat(["a", "b"], 20))
    assert "seen alone predicts label" in said and "2021-02-" in said
    assert "baseline:seen" in set(finished.metrics.variant)


def test_classes_recorded_on_days_of_their_own_are_a_shortcut(tmp_path):
    days = STAMPS[np.arange(72) // 6].dt.strftime("%Y-%m-%d").to_numpy()
    assert "seen alone" in run(tmp_path, days, np.array(["a", "b"])[np.arange(72) // 6 % 2])[1]


def test_mixed_classes_are_no_shortcut_and_can_be_split_by_time(tmp_path):
    evaluate = {"use": "past-to-future", "folds": 2, "test_share": 0.5}
    finished, said = run(
        tmp_path, STAMPS.dt.strftime("%d.%m.%Y"), ["a", "b"] * 20, evaluate=evaluate
    )
    assert not said
    assert set(finished.predictions.subject.astype(int)) == set(range(20, 40))


def cohort(when, groups=None, truth=None):
    names = [f"r{at}" for at in range(len(when))]
    truth = np.resize(["a", "b"], len(when)) if truth is None else truth
    groups = names if groups is None else groups
    return pd.DataFrame(
        {"recording": names, "group": groups, "truth": truth, "label": truth, "seen": when}
    )


def split(units, **parameters):
    return list(vagus.make_step("past-to-future", **parameters).split(units, TASK, 0))


@pytest.mark.parametrize("seed", range(10))
def test_training_ends_before_testing_and_shares_no_subject(seed):
    rng = np.random.default_rng(seed)
    groups = rng.integers(60, size=150)
    days = groups // 2 + rng.integers(8, size=150)
    units = cohort(STAMPS[days].dt.strftime("%m/%d/%Y").to_numpy(), groups)
    folds = split(units, folds=1 + seed % 3, test_share=0.5)
    for fold in folds:
        assert days[fold.train].max() < days[fold.test].min()
        assert not set(groups[fold.train]) & set(groups[fold.test])
        assert np.isin(groups, groups[fold.test]).sum() == len(fold.test)
    tested = np.concatenate([fold.test for fold in folds])
    assert len(folds) == 1 + seed % 3 and len(set(tested)) == len(tested)
    assert len(set(groups[tested])) / len(set(groups)) == pytest.approx(0.5, abs=0.1)


def test_an_open_order_of_day_and_month_is_asked_for():
    units = cohort([f"{day}/{7 - day}/2021" for day in range(1, 7)])
    with pytest.raises(vagus.VagusError, match=r"evaluate\.day_first"):
        split(units)
    assert split(units, day_first=True)[0].test.tolist() == [0, 1]
    assert split(units, day_first=False)[0].test.tolist() == [4, 5]


def test_undated_recordings_are_refused_or_skipped():
    units = cohort([None, *STAMPS[:9]])
    with pytest.raises(vagus.VagusError, match="no date for r0"):
        split(units)
    (fold,) = split(units, skip_undated=True)
    assert [*fold.train, *fold.test] == list(range(1, 10))


@pytest.mark.parametrize(
    ("units", "message"),
    [
        (cohort(["x"] * 4), "no dates"),
        (cohort(["2021-01-01"] * 4), "is the same"),
        (cohort(STAMPS).assign(again=STAMPS, born=STAMPS), "seen.* again all hold dates"),
        (cohort(STAMPS, truth=np.repeat(["a", "b"], 20)), "from 2021-06-21 .* is 'b'"),
    ],
)
def test_what_cannot_be_split_by_time_says_why(units, message):
    with pytest.raises(vagus.VagusError, match=message):
        split(units)
