"""Studies and predictions from data in memory."""

import numpy as np
import pandas as pd
import pytest
import soundfile
from sklearn.decomposition import PCA
from sklearn.ensemble import RandomForestClassifier
from sklearn.linear_model import LogisticRegression
from sklearn.svm import SVC

import vagus

for _plugin in ("acoustic", "selection", "classic", "evaluation"):
    pytest.importorskip(f"vagus_{_plugin}")

RECIPE = {
    "target": {"column": "ill"},
    "features": [{"use": "mfcc"}],
    "select": [{"use": "standardize"}],
    "model": {"use": "logistic"},
    "audit": [],
}


@pytest.fixture
def frame():
    """Simulated: the ill have a tone over their noise."""
    random, ill = np.random.default_rng(0), np.arange(20) % 2
    arrays = [
        random.normal(0, 0.1, size) + 0.2 * each * np.sin(0.6 * np.arange(size))
        for each, size in zip(ill, random.integers(4000, 6000, 20), strict=True)
    ]
    samples = [each.astype(np.float32).astype(float) for each in arrays]
    return pd.DataFrame({"subject": range(20), "ill": ill, "rate_hz": 4000, "samples": samples})


def test_arrays_give_what_their_files_give(frame, tmp_path):
    files = [tmp_path / f"{at}.wav" for at in frame.index]
    for file, samples in zip(files, frame["samples"], strict=True):
        soundfile.write(file, samples, 4000, "FLOAT")
    listed = frame[["subject", "ill"]].assign(file=files)
    listed.to_csv(tmp_path / "list.csv", index=False)
    on_disk = {**RECIPE, "data": {"use": "manifest"}}
    expected = vagus.run(on_disk, tmp_path / "list.csv", jobs=0).predictions["p_1"]
    recordings = [vagus.read(file) for file in files]
    for data in (frame, listed, frame.assign(samples=recordings)):
        found = vagus.run(on_disk, data=data, jobs=0).predictions["p_1"]
        np.testing.assert_allclose(found, expected, atol=1e-4)


def test_objects_stand_for_steps_in_workers_and_the_folder_says_so(frame, tmp_path):
    recipe = RECIPE | {"select": ["standardize", PCA(5)], "model": SVC(class_weight="balanced")}
    run = vagus.run(recipe, data=frame, out=tmp_path / "run", jobs=1)
    assert run.variants[0].name == "SVC"
    assert run.metrics["value"][0] > 0.9
    said = (tmp_path / "run/recipe.toml").read_text()
    assert "# recipe.toml cannot repeat this run without the data" in said
    assert "the code of PCA, SVC" in said
    assert len(vagus.open_run(tmp_path / "run").info["not_in_recipe"]) == 2
    with pytest.raises(vagus.RecipeError, match="data frame in memory"):
        vagus.run(tmp_path / "run/recipe.toml", jobs=0)


def test_an_object_that_validates_on_random_rows_is_refused(frame):
    model = LogisticRegression()
    vagus.run(RECIPE | {"model": model}, data=frame, jobs=0)
    assert not hasattr(model, "coef_")
    from sklearn.neural_network import MLPClassifier

    with pytest.raises(vagus.VagusError, match="early stopping"):
        vagus.run(RECIPE | {"model": MLPClassifier(early_stopping=True)}, data=frame, jobs=0)


def test_the_cache_keys_on_contents(frame, tmp_path, monkeypatch):
    monkeypatch.setenv("VAGUS_CACHE", str(tmp_path / "cache"))

    def computed(data, name):
        return vagus.run(RECIPE, data=data, out=tmp_path / name, jobs=0).info["computed"]

    assert computed(frame, "first")["mfcc"] == 20
    assert computed(frame[::-1].reset_index(drop=True), "reversed") == {}
    frame["samples"][3][2000] += 0.5
    assert computed(frame, "changed")["mfcc"] == 1


def test_a_changed_object_misses_the_cache(frame):
    first, second = (
        vagus.run(RECIPE | {"model": LogisticRegression(class_weight=weights)}, frame, jobs=0)
        for weights in ({0: 1, 1: 1}, {0: 1, 1: 50})
    )
    assert second.predictions["p_1"].mean() > first.predictions["p_1"].mean()


def test_a_model_predicts_arrays_recordings_and_frames(frame):
    model, arrays = vagus.train(RECIPE, data=frame, jobs=0), list(frame["samples"])
    whole = vagus.predict(model, frame)
    assert whole["prediction"].tolist() == frame["ill"].astype(str).tolist()
    recording = vagus.Recording({"audio": vagus.Signal(arrays[1], 4000)})
    for given in (arrays[1], list(arrays[1]), recording, arrays[1:3], frame["samples"][1:]):
        found = vagus.predict(model, given, rate_hz=4000)
        assert found["p_1"][0] == pytest.approx(whole["p_1"][1])
    with pytest.raises(vagus.VagusError, match="no sampling rate"):
        vagus.predict(model, arrays[0])


def test_an_object_is_saved_or_named_as_what_cannot_be(frame, tmp_path):
    recipe = RECIPE | {"select": ["standardize", PCA(5)], "model": LogisticRegression()}
    model = vagus.train(recipe, data=frame, out=tmp_path / "a.vagus", jobs=0)
    pd.testing.assert_frame_equal(*(vagus.predict(m, frame) for m in (model, tmp_path / "a.vagus")))
    forest = RECIPE | {"model": RandomForestClassifier(3)}
    with pytest.raises(vagus.VagusError, match=r"not saved\. RandomForestClassifier"):
        vagus.train(forest, data=frame, out=tmp_path / "b.vagus", jobs=0)
    assert not (tmp_path / "b.vagus").exists()


def test_a_frame_of_features(frame, tmp_path):
    features = vagus.features(RECIPE, data=frame, jobs=0)
    plain = {key: value for key, value in RECIPE.items() if key != "features"}
    expected = vagus.run(RECIPE, data=frame, jobs=0).predictions
    found = vagus.run(plain, data=features, jobs=0).predictions
    np.testing.assert_allclose(found["p_1"], expected["p_1"], atol=1e-9)
    model = vagus.train(plain, data=features, jobs=0)
    assert "ill" not in model.columns
    features.to_csv(tmp_path / "features.csv", index=False)
    in_memory, on_disk = (vagus.predict(model, x) for x in (features, tmp_path / "features.csv"))
    np.testing.assert_allclose(in_memory["p_1"], on_disk["p_1"])


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("samples", [[1.0, 2.0], [3.0]], "ragged"),
        ("samples", np.empty(0), "no samples"),
        ("samples", None, "no samples"),
        ("samples", np.ones((2, 4000)), "time first"),
        ("rate_hz", np.nan, "no sampling rate"),
        ("subject", None, "no subject"),
    ],
)
def test_a_faulty_row_is_named(frame, column, value, message):
    frame = frame.astype(object).set_axis([f"r{at}" for at in frame.index])
    frame.at["r7", column] = value
    with pytest.raises(vagus.VagusError, match=f"Row r7.*{message}"):
        vagus.check(RECIPE, data=frame)


def test_a_folder_is_predicted_whatever_the_formats_of_its_sounds(frame, sound, tmp_path, capsys):
    model = vagus.train(RECIPE, data=frame, jobs=0)
    for name in ("a.wav", "b.wav", "c.flac"):
        sound(f"new/{name}")
    (tmp_path / "new" / "notes.txt").write_text("Recorded on the ward.")
    assert vagus.predict(model, tmp_path / "new")["recording"].tolist() == ["a", "b", "c"]
    assert "files ending in .txt are of another kind" in capsys.readouterr().err


def test_a_study_can_be_split_by_the_recordings_own_start_times(frame):
    def dated(day, samples):
        meta = {"start_time": f"2024-03-{day + 1:02}T10:00:00"}
        return vagus.Recording({"audio": vagus.Signal(samples, frame["rate_hz"][0])}, meta=meta)

    dates = frame.assign(samples=[dated(*each) for each in enumerate(frame["samples"])])
    recipe = {**RECIPE, "evaluate": {"use": "past-to-future", "test_share": 0.3}}
    run = vagus.run(recipe, data=dates, jobs=0)
    assert set(run.predictions["recording"].astype(int)) == set(range(14, 20))
    with pytest.raises(vagus.VagusError, match="no dates"):
        vagus.run(recipe, data=frame, jobs=0)
