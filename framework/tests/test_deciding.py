"""Thresholds and calibration, against closed forms and scikit-learn."""

import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit
from sklearn.linear_model import LogisticRegression

import vagus
from vagus._learn import fit_correction, pick_thresholds
from vagus._recipe import Threshold

TASK = vagus.Task("classes", classes=("well", "ill"), positive="ill")


def two_classes(count, shift=0.0, ill=0.5):
    """Log odds that are normal about -1 and 1, plus a shift."""
    random = np.random.default_rng(0)
    truth = (random.random(count) < ill).astype(float)
    p = expit(random.normal(2 * truth - 1, 1) + shift)
    return np.column_stack([1 - p, p]), truth


def picked(output, truth, **aim):
    return pick_thresholds(Threshold(**aim), TASK, output, truth, np.arange(len(truth)))


@pytest.mark.parametrize("shift", [-2, 0, 3])
def test_balanced_accuracy_is_best_midway_whatever_the_prevalence(shift):
    thresholds = picked(*two_classes(20_000, shift, ill=0.2))
    assert np.log(thresholds[1] / thresholds[0]) == pytest.approx(shift, abs=0.1)


def test_costs_move_the_threshold_as_bayes_rule_says():
    thresholds = picked(*two_classes(20_000), costs={"ill": 5})
    assert np.log(thresholds[1] / thresholds[0]) == pytest.approx(-np.log(5) / 2, abs=0.1)


@pytest.mark.parametrize(("aim", "label"), [("sensitivity", 1), ("specificity", 0)])
@pytest.mark.parametrize("wanted", [0.5, 0.9, 1.0])
def test_a_wanted_rate_is_just_met(aim, label, wanted):
    output, truth = two_classes(500)
    said = (output / picked(output, truth, **{aim: wanted})).argmax(axis=1)
    assert wanted <= (said[truth == label] == label).mean() < wanted + 0.01


def test_calibration_on_many_people_is_platt_scaling():
    output, truth = two_classes(20_000, shift=2)
    odds = np.log(output[:, 1:] / output[:, :1])
    expected = LogisticRegression(C=1e6).fit(odds, truth).predict_proba(odds)
    found = fit_correction(output, truth, np.ones(len(truth))).apply(output, pd.DataFrame())
    np.testing.assert_allclose(found, expected, atol=0.003)


def test_a_correction_of_values_finds_the_line_and_shrinks_with_few_people():
    said = np.random.default_rng(0).normal(50, 10, 2000)
    many, few = (fit_correction(said, 0.5 * said + 40, np.full(2000, w)) for w in (1, 1e-5))
    np.testing.assert_allclose(many.apply(said, pd.DataFrame()), 0.5 * said + 40, atol=0.2)
    np.testing.assert_allclose(few.apply(said, pd.DataFrame()), said, atol=2)


@pytest.fixture
def leaning(register, recipe):
    """A model that ranks well, and calls everyone well."""

    class Leaning(LogisticRegression):
        def predict_proba(self, X):
            p = expit(self.decision_function(X) / 10 + 3)
            return np.column_stack([1 - p, p])

    register("leaning", Leaning())
    recipe["model"] = {"use": "leaning"}


def test_a_threshold_mends_a_study_and_its_folder_keeps_it(leaning, run, tmp_path):
    assert run().metrics["value"][0] == 0.5
    variants = [{"name": "moved", "threshold": {"folds": 3}}, {"name": "plain"}]
    done = run({"variants": variants}, out=tmp_path / "run")
    stored = vagus.open_run(tmp_path / "run")
    assert stored.info["format"] == 2
    for each in (done, stored):
        moved, plain = each.predictions_at("moved"), each.predictions_at("plain")
        assert (moved["prediction"] == moved["truth"]).all()
        assert plain["prediction"].nunique() == 1
    assert done.predictions_at("moved").groupby("fold")["threshold_ill"].first().is_unique
    again = vagus.run(tmp_path / "run/recipe.toml", jobs=0)
    pd.testing.assert_frame_equal(again.predictions, done.predictions)


def test_a_threshold_never_sees_its_test_subjects(leaning, run, cohort):
    before = run({"threshold.calibrate": True}).predictions
    file = cohort / "s0_well_0.npy"
    np.save(file, np.load(file) + 5)
    after = run({"threshold.calibrate": True}).predictions
    same_fold = before["fold"] == before["fold"][before["subject"] == "s0"].iloc[0]
    columns = ["threshold_ill", "p_ill"]
    others = same_fold & (before["subject"] != "s0")
    pd.testing.assert_frame_equal(before[others][columns], after[others][columns])
    assert (before["p_ill"] != after["p_ill"])[~same_fold].all()


def test_a_saved_model_keeps_both(register, recipe, cohort, tmp_path):
    register("plain", LogisticRegression(C=0.01, class_weight={0: 1, 1: 9}))
    recipe |= {"model": "plain"}
    files = [cohort / "s0_well_0.npy", cohort / "s1_ill_0.npy"]
    for name, changes in {"1": {}, "2": {"threshold": {"calibrate": True, "folds": 3}}}.items():
        vagus.train(recipe, set=changes, out=tmp_path / f"{name}.vagus", jobs=0)
        with zipfile.ZipFile(tmp_path / f"{name}.vagus") as archive:
            assert json.loads(archive.read("model.json"))["format"] == int(name)
    plain, moved = (
        vagus.predict(tmp_path / f"{n}.vagus", files, {"data.use": "arrays"}) for n in "12"
    )
    assert plain["prediction"].tolist() == ["well", "well"]
    assert moved["prediction"].tolist() == ["well", "ill"]
    assert abs(moved["p_ill"].mean() - 0.5) < abs(plain["p_ill"].mean() - 0.5) - 0.1


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"threshold": {"sensitivity": 0.9, "specificity": 0.9}}, "Give one of"),
        ({"threshold.costs.sick": 2}, "'sick', no class"),
        ({"threshold": True, "target.column": "size"}, "needs classes"),
    ],
)
def test_check_finds_a_threshold_that_cannot_be(faults, changes, message):
    assert message in faults(changes)
