"""From a folder of files to a result, as a new user goes."""

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_files.starting import init
from vagus_simulate.cohorts import simulate


def test_the_recipe_of_init_runs_once_labels_are_filled_in(tmp_path):
    folder = simulate("chest", tmp_path / "sounds", subjects=12, duration_s=5, effect=2)
    start = init(folder / "sounds", tmp_path / "study")
    rows = pd.read_csv(start.manifest)
    rows["label"] = pd.read_csv(folder / "recordings.csv")["diagnosis"]
    rows.to_csv(start.manifest, sep=";", index=False, encoding="utf-16")
    run = vagus.run(start.recipe, set={"audit": []}, jobs=0)
    assert [each.name for each in run.variants] == ["nested-choice", "baseline", "lung-best"]
    assert run.predictions["subject"].nunique() == 12
    assert (run.predictions["truth"] == run.predictions["prediction"]).mean() > 0.5
    assert "simulated" in " ".join(run.headline())


def test_nights_are_paired_with_their_hypnograms(data, tmp_path):
    start = init(data / "sleep-accel", tmp_path, recognise=False)
    rows = pd.read_csv(start.manifest)
    assert (len(rows), list(rows)) == (31, ["file", "hypnogram", "subject"])
    rows[:4].to_csv(start.manifest, index=False)
    changes = {"audit": [], "evaluate.folds": 2, "model": {"use": "lda"}}
    changes["target.classes"] = {"wake": ["W"], "sleep": "*"}
    run = vagus.run(start.recipe, set=changes, jobs=0)
    assert run.predictions["subject"].nunique() == 4
    assert run.variants[-1].name == "sleep-heart-rate"


@pytest.mark.parametrize("name", ["kauh", "icbhi", "physionet2016", "sleep-accel", "slpdb"])
def test_the_recipe_of_init_fits_a_known_set(data, tmp_path, name):
    assert not vagus.check(init(data / name, tmp_path).recipe).empty


@pytest.mark.parametrize("target", ["label", "score"])
def test_the_target_of_a_feature_table_is_no_feature(tmp_path, target):
    rng = np.random.default_rng(0)
    rows = {"subject": np.repeat(range(30), 10), target: rng.integers(0, 2, 300)}
    pd.DataFrame({**rows, "noise": rng.normal(size=300)}).to_csv(tmp_path / "f.csv", index=False)
    recipe = {
        "data": {"use": "feature-table", "path": tmp_path / "f.csv"},
        "target": {"column": target},
        "model": {"use": "logistic"},
        "audit": [],
    }
    predictions = vagus.run(recipe, jobs=0).predictions
    assert 0.35 < (predictions["truth"] == predictions["prediction"]).mean() < 0.65
