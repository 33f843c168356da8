import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_evaluation._given_folds import GivenFolds
from vagus_evaluation._splitters import (
    HoldOut,
    LeaveOneGroupOut,
    LeaveOneSubjectOut,
    RandomRows,
    SubjectFolds,
)

TASK = vagus.Task("classes", name="diagnosis", classes=("ill", "well"))


def cohort(subjects=20, seed=0):
    subject = np.repeat(np.arange(subjects), np.random.default_rng(seed).integers(2, 5, subjects))
    truth = np.where(subject % 4 == 0, "well", "ill")
    return pd.DataFrame(
        {
            "recording": [f"{each + 1:03}_{position}" for position, each in enumerate(subject)],
            "subject": [f"{each + 1:03}" for each in subject],
            "group": np.where(subject == 2, 1, subject),
            "truth": truth,
            "diagnosis": truth,
            "site": np.array(["north", "south", None])[subject % 3],
        }
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(
    "splitter", [SubjectFolds(repeats=2), LeaveOneSubjectOut(), LeaveOneGroupOut(), HoldOut()]
)
def test_groups_stay_on_one_side_and_are_tested_once(splitter, seed):
    units = cohort(20 + 3 * seed, seed)
    folds = list(splitter.split(units, TASK, seed))
    for fold in folds:
        assert not set(units.group[fold.train]) & set(units.group[fold.test])
        assert set(units.truth[fold.train]) == {"ill", "well"}
    tested = np.concatenate([fold.test for fold in folds if fold.repeat == 0])
    assert len(set(tested)) == len(tested)
    assert isinstance(splitter, HoldOut) or len(tested) == len(units)


def test_folds_are_stratified_and_differ_by_repeat_and_seed():
    units = cohort()
    folds = [fold for seed in (0, 1) for fold in SubjectFolds(repeats=2).split(units, TASK, seed)]
    assert all(
        units.iloc[fold.test].query("truth == 'well'").subject.nunique() == 1 for fold in folds
    )
    assert len({tuple(fold.test) for fold in folds}) == 20


def test_a_hold_out_has_each_class_or_the_range_of_values():
    units = cohort(40)
    (fold,) = HoldOut(test_share=0.2).split(units, TASK, 0)
    assert units.iloc[fold.test].groupby("truth").group.nunique().to_dict() == {"ill": 6, "well": 2}
    numbers = units.assign(truth=units.group * 1.0)
    (fold,) = HoldOut().split(numbers, vagus.Task("continuous"), 0)
    assert numbers.truth[fold.test].min() < 5 < 35 < numbers.truth[fold.test].max()


def test_the_group_left_out_is_never_trained_on():
    units = cohort()
    folds = list(LeaveOneGroupOut().split(units, TASK, 0))
    assert [fold.name for fold in folds] == ["north", "south", "unknown"]
    assert all(fold.name not in set(units.site.fillna("unknown")[fold.train]) for fold in folds)


def test_random_rows_do_share_subjects():
    units = cohort()
    fold = next(RandomRows().split(units, TASK, 0))
    assert set(units.subject[fold.train]) & set(units.subject[fold.test])


@pytest.mark.parametrize(
    ("splitter", "message"),
    [
        (SubjectFolds(folds=6), "'well' has 5 subjects, fewer than the 6 folds"),
        (SubjectFolds(folds=30), "19 subjects, too few for 30 folds"),
        (LeaveOneGroupOut(column="sit"), "Did you mean 'site'"),
        (GivenFolds(), "Set evaluate.path"),
    ],
)
def test_mistakes_say_what_to_change(splitter, message):
    with pytest.raises(vagus.VagusError, match=message):
        list(splitter.split(cohort(), TASK, 0))


def test_a_small_class_is_named_however_the_header_is_spelt():
    units = cohort().rename(columns={"diagnosis": "Diagnosis"})
    with pytest.raises(vagus.VagusError, match="'well' has 5 subjects"):
        list(SubjectFolds(folds=6).split(units, TASK, 0))


def given(tmp_path, text, encoding="utf-8", **parameters):
    path = tmp_path / "folds.csv"
    path.write_text(text, encoding=encoding)
    units = cohort(4)
    folds = GivenFolds(path=path, **parameters).split(units, TASK, 0)
    return {fold.name: sorted(set(units.subject[fold.test])) for fold in folds}


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("subject,fold\n1,1\n2,2\n3,2\n4,1\n", "utf-8"),
        ("Our folds\n\nFold;Subject\n1;001\n2;02\n\n2;3\n1;4\n", "utf-16"),
        ("001\t1\n002\t2\n003\t2\n004\t1\n", "utf-8-sig"),
    ],
)
def test_folds_of_subjects_in_any_form(tmp_path, text, encoding):
    assert given(tmp_path, text, encoding) == {"1": ["001", "004"], "2": ["002", "003"]}


def test_a_recording_that_is_not_listed_goes_with_its_subject(tmp_path):
    first = cohort(4).groupby("subject").recording.first()
    sides = ["Train", "TEST ", "validation", "test"]
    lines = [f"audio\\{name}.WAV,{side}" for name, side in zip(first, sides, strict=True)]
    assert given(tmp_path, "\n".join(["file,split", *lines])) == {"test": ["002", "004"]}


def test_shared_and_unlisted_subjects_are_refused_by_name_unless_told(tmp_path):
    text = "subject,split\n1,train\n2,test\n3,test\n3,train\n"
    with pytest.raises(vagus.VagusError, match="both sides of a split: 003"):
        given(tmp_path, text)
    with pytest.raises(vagus.VagusError, match="no fold for these subjects: 004"):
        given(tmp_path, text, shared="train")
    assert given(tmp_path, text, shared="train", unlisted="train") == {"test": ["002"]}
    with pytest.raises(vagus.VagusError, match="the fold 'trian' among folds like 'test'"):
        given(tmp_path, "subject,fold\n1,train\n2,trian\n3,test\n4,test\n")
    with pytest.raises(vagus.VagusError, match="names no subject or recording"):
        given(tmp_path, "subject,fold\nx,1\ny,2\n")


def test_folds_from_a_column_of_the_cohort():
    units = cohort(4)
    units["part"] = units.subject.map({"001": 1.0, "002": 2.0, "003": 2.0, "004": None})
    with pytest.raises(vagus.VagusError, match="no fold for these subjects: 004"):
        list(GivenFolds(column="part").split(units, TASK, 0))
    folds = GivenFolds(column="part", unlisted="train").split(units, TASK, 0)
    tested = {fold.name: set(units.subject[fold.test]) for fold in folds}
    assert tested == {"1": {"001"}, "2": {"002", "003"}}
    with pytest.raises(vagus.VagusError, match=r"no folds under 'other'.*evaluate\.path"):
        list(GivenFolds(column="other").split(units, TASK, 0))
