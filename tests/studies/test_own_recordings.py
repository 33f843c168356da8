"""From a folder of files to a result, as a new user goes."""

import numpy as np
import pandas as pd
import pytest
import scipy
import soundfile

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
    assert [each.name for each in run.variants[:3]] == ["nested-choice", "baseline", "lung-best"]
    assert run.predictions["subject"].nunique() == 12
    assert (run.predictions["truth"] == run.predictions["prediction"]).mean() > 0.7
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


def test_a_manifests_channel_is_read_in_new_files_too(tmp_path):
    rng, rows = np.random.default_rng(0), ["file,subject,channel,label"]
    for person in range(8):
        loudness = (0.1, (0.02, 0.2)[person % 2])  # the room, and the chest
        soundfile.write(tmp_path / f"{person}.wav", rng.normal(0, loudness, (4000, 2)), 4000)
        rows.append(f"{person}.wav,{person},2,{('quiet', 'loud')[person % 2]}")
    (tmp_path / "recordings.csv").write_text("\n".join(rows))
    recipe = {
        "data": {"use": "manifest", "path": tmp_path / "recordings.csv"},
        "target": {"column": "label"},
        "features": [{"use": "statistics"}],
        "model": {"use": "logistic"},
    }
    vagus.train(recipe, out=(model := tmp_path / "model.vagus"), jobs=0)
    found = vagus.predict(model, [tmp_path / f"{person}.wav" for person in range(8)])
    assert found["prediction"].tolist() == ["quiet", "loud"] * 4


def test_a_pulse_wave_that_is_all_movement_gets_no_stages(tmp_path):
    sections = scipy.signal.butter(4, (0.5, 3), "bandpass", fs=16, output="sos")
    noise = scipy.signal.sosfilt(sections, np.random.default_rng(0).normal(size=16 * 7200))
    np.savetxt(file := tmp_path / "wave.txt", noise, "%.3f", header="fs = 16\nppg")
    with pytest.raises(vagus.VagusError, match="No heart rate"):
        vagus.predict("sleep-heart-rate", file)


@pytest.mark.parametrize(("name", "hearts"), [("circor", True), ("kauh", False)])
def test_only_sounds_with_heartbeats_get_the_murmur_method(data, tmp_path, name, hearts):
    recipe = init(data / name, tmp_path, recognise=False).recipe.read_text()
    assert 'name = "lung-best"' in recipe and ('name = "heart-murmur"' in recipe) == hearts
