"""Training, saving and predicting."""

import json
import warnings
import zipfile
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline

import vagus
from vagus._plugins.discovery import catalogue

ARRAYS = {"data.use": "arrays"}


def test_a_saved_estimator_predicts_as_scikit_learn_does(register, recipe, cohort, tmp_path):
    register("plain-logistic", LogisticRegression())
    changes = {"model": {"use": "plain-logistic", "C": 0.1}}
    vagus.train(recipe, set=changes, out=tmp_path / "m", jobs=0)
    table = vagus.features(recipe, jobs=0)
    numbers = table[["audio_mean", "audio_sd"]]
    expected = LogisticRegression(C=0.1).fit(numbers, table["label"]).predict_proba(numbers)[:4]
    (row,) = vagus.predict(tmp_path / "m", cohort / "s0_well_0.npy", ARRAYS).itertuples(index=False)
    assert row[:2] == ("s0_well_0", "well")
    np.testing.assert_allclose(row[2:4], expected.mean(axis=0))


def test_a_constant_signal_is_remarked_on(recipe):
    model = vagus.train(recipe, jobs=0)
    flat, ramp = (
        model.predict(vagus.Recording({"audio": vagus.Signal(samples, 100)})).attrs["notes"]
        for samples in (np.ones(400), np.arange(400))
    )
    assert (flat, ramp) == (["It is silent or constant throughout."], [])


def test_what_a_model_warns_of_is_a_note(register, recipe):
    class Doubting(LogisticRegression):
        def predict_proba(self, X):
            warnings.warn("This is a guess.", stacklevel=1)
            return super().predict_proba(X)

    register("doubting", Doubting())
    model = vagus.train(recipe, set={"model.use": "doubting"}, jobs=0)
    ramp = vagus.Recording({"audio": vagus.Signal(np.arange(400), 100)})
    assert model.predict(ramp).attrs["notes"] == ["This is a guess."]


def test_a_path_in_place_of_a_recording_is_explained(recipe):
    with pytest.raises(vagus.VagusError, match="Recording, not str"):
        vagus.train(recipe, jobs=0).predict("chest.wav")


def test_a_type_that_no_step_trusts_is_named_when_training(register, recipe, tmp_path):
    class Own:
        def fit(self, X, y):
            pass

        def predict(self, X):
            return np.zeros(len(X))

    register("own", Own())
    with pytest.raises(vagus.VagusError, match="trusted_types"):
        vagus.train(recipe, set={"model.use": "own"}, out=tmp_path / "m", jobs=0)
    assert not list(tmp_path.glob("*m"))


def test_a_forest_is_saved_once_its_trees_are_trusted(register, recipe, tmp_path):
    register("plain-forest", RandomForestClassifier(5), trusted_types=["sklearn.tree._tree.Tree"])
    vagus.train(recipe, set={"model.use": "plain-forest"}, out=tmp_path / "m", jobs=0)
    assert vagus.open_model(tmp_path / "m").task.classes == ("ill", "well")


def test_a_model_computes_only_the_columns_that_it_kept(register, recipe, cohort):
    register("best", SelectKBest(k=1))
    model = vagus.train(recipe, set={"select": ["best"]}, jobs=0)
    assert model.columns == ("audio_mean",) and model._chain.names == ["audio_mean"]
    assert vagus.predict(model, cohort / "s1_ill_0.npy", ARRAYS)["prediction"][0] == "ill"


def test_a_step_s_weights_travel_inside_the_model(register, recipe, cohort, tmp_path):
    @attrs.frozen
    class Shifted(vagus.Preprocessor):
        weights: Path = vagus.param(vagus.REQUIRED, "An offset.")

        def process(self, recording):
            audio = recording.signal("audio")
            shifted = audio.with_samples(audio.samples + np.load(self.weights))
            return recording.with_signals({"audio": shifted})

    register("shifted", Shifted)
    np.save(weights := tmp_path / "offset.npy", 50.0)
    changes = {"preprocess": [{"use": "shifted", "weights": weights}]}
    model = vagus.train(recipe, set=changes, out=tmp_path / "m", jobs=0)
    before = vagus.predict(model, cohort / "s1_ill_0.npy", ARRAYS)
    weights.unlink()
    pd.testing.assert_frame_equal(
        before, vagus.predict(tmp_path / "m", cohort / "s1_ill_0.npy", ARRAYS)
    )


def test_a_sequence_has_a_row_for_each_epoch_and_a_bad_file_its_reason(recipe, cohort):
    model = vagus.train(recipe, set={"target.column": "stage"}, jobs=0)
    (bad := cohort / "s1_ill_9.npy").write_text("rubbish")
    table = vagus.predict(model, [cohort / "s1_ill_0.npy", bad], ARRAYS)
    assert table["start_s"][:4].tolist() == [0, 1, 2, 3]
    assert table["prediction"].isna().tolist() == [False] * 4 + [True]
    assert bad.name in table["reason"][4]


def test_a_model_is_never_overwritten_unasked(recipe, tmp_path):
    (tmp_path / "m").write_text("precious")
    with pytest.raises(vagus.VagusError, match="--overwrite"):
        vagus.train(recipe, out=tmp_path / "m", jobs=0)
    assert (tmp_path / "m").read_text() == "precious"


def edit(path, change):
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    change(content := json.loads(members["model.json"]))
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in (members | {"model.json": json.dumps(content)}).items():
            archive.writestr(name, data)


def test_a_model_says_what_it_needs(recipe, tmp_path):
    vagus.train(recipe, out=(path := tmp_path / "m"), jobs=0)
    edit(
        path, lambda content: content["info"]["packages"].update({"numpy": "1.0", "vagus-lab": "2"})
    )
    assert vagus.open_model(path).columns == ("audio_mean", "audio_sd")
    del catalogue().local["moments"]
    with pytest.raises(
        vagus.VagusError, match=r"'moments'.*vagus-lab 2 \(here: absent\), numpy 1.0"
    ):
        vagus.open_model(path)
    edit(path, lambda content: content.update(format=99))
    with pytest.raises(vagus.VagusError, match=r"format 99\. Upgrade"):
        vagus.open_model(path)


def test_no_damaged_model_gives_a_traceback(recipe, tmp_path):
    vagus.train(recipe, out=tmp_path / "m", jobs=0)
    whole, chance, refused = (tmp_path / "m").read_bytes(), np.random.default_rng(0), 0
    for _ in range(200):
        damaged = bytearray(whole[: chance.integers(len(whole) // 2, 2 * len(whole))])
        damaged[chance.integers(len(damaged))] ^= 1 << chance.integers(8)
        (tmp_path / "d").write_bytes(damaged)
        try:
            vagus.open_model(tmp_path / "d")
        except vagus.VagusError:
            refused += 1
    assert refused > 150


def test_a_zip_bomb_is_refused_unread(tmp_path):
    with zipfile.ZipFile(tmp_path / "m", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("model.json", bytes(250_000_000))
    with pytest.raises(vagus.VagusError, match="would unpack to 250 MB"):
        vagus.open_model(tmp_path / "m")


def test_extractors_work_in_a_scikit_learn_pipeline(recipe, cohort):
    files = sorted(cohort.iterdir())
    samples, labels = np.array([np.load(f) for f in files]), ["ill" in f.name for f in files]
    features = vagus.FeatureTransformer(["moments"], [{"use": "gain", "by": 2}], rate_hz=100)
    np.testing.assert_allclose(features.transform(samples)["audio_mean"], 2 * samples.mean(axis=1))
    assert (
        make_pipeline(features, LogisticRegression()).fit(samples, labels).score(samples, labels)
        == 1
    )


def test_a_recording_with_no_feature_gets_no_prediction(recipe, cohort):
    model = vagus.train(recipe, jobs=0)
    np.save(cohort / "s0_well_9.npy", np.full(400, np.nan))
    table = vagus.predict(model, cohort, ARRAYS).set_index("recording")
    assert table["prediction"].isna().sum() == 1
    assert "No feature could be computed" in table.loc["s0_well_9", "reason"]


def test_a_lone_signal_is_taken_for_the_one_that_the_model_needs(recipe):
    model = vagus.train(recipe, jobs=0)
    windows = model.predict(vagus.Recording({"column_1": vagus.Signal(np.arange(200) % 3, 100)}))
    assert windows["prediction"].tolist() == ["ill", "ill"]
    assert windows.attrs["notes"] == ["Its only signal, 'column_1', is taken as 'audio'."]
