"""A saved model outside its study: doubting, scoring and adapting. Simulated unless it says so."""

import hashlib
import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import soundfile
from sklearn.metrics import balanced_accuracy_score

import vagus
from vagus._cli.main import main

RATE_HZ = 4000
RECIPE = {
    "target": {"column": "diagnosis", "classes": {"healthy": ["none"], "ill": ["asthma", "copd"]}},
    "features": [{"use": "statistics", "columns": ["audio_std"]}],
    "select": ["impute", "standardize"],
    "model": "logistic",
}


def clinic(seed, count=30, gain=1.0):
    """Breaths of noise, louder in the ill."""
    random, times = np.random.default_rng(seed), np.arange(3 * RATE_HZ) / RATE_HZ
    labels = np.resize(["none", "asthma", "none", "copd"], count)
    arrays = []
    for label in labels:
        breath = 1.2 + np.sin(2 * np.pi * random.uniform(0.3, 0.5) * times + random.uniform(0, 6))
        noise = np.convolve(random.normal(size=len(times)), np.hanning(12), "same")
        loudness = 0.002 * gain * (1 + (label != "none")) * random.lognormal(0, 0.1)
        arrays.append((loudness * breath * noise).astype(np.float32))
    columns = {"diagnosis": labels, "age": random.integers(20, 80, count), "samples": arrays}
    return pd.DataFrame(
        {"subject": [f"{seed}-{n}" for n in range(count)], "rate_hz": RATE_HZ, **columns}
    )


def on_disk(frame, folder):
    folder.mkdir()
    files = [f"{name}.wav" for name in frame["subject"]]
    for file, samples in zip(files, frame["samples"], strict=True):
        soundfile.write(folder / file, samples, RATE_HZ, "FLOAT")
    frame.drop(columns=["samples", "rate_hz"]).assign(file=files).to_csv(
        folder / "list.csv", index=False
    )
    return folder / "list.csv"


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    file = tmp_path_factory.mktemp("model") / "home.vagus"
    vagus.train(RECIPE, clinic(0), out=file, jobs=0)
    return file


def test_strict_leaves_the_unfamiliar_empty_and_fails(model, tmp_path, capsys):
    files = [tmp_path / "chest.wav", tmp_path / "hum.wav"]
    chest = clinic(0)["samples"][0]
    # The hum is as loud as a chest, which is all that the model's one feature sees.
    hum = chest.std() * 2**0.5 * np.sin(np.arange(len(chest)) * 2 * np.pi * 50 / RATE_HZ)
    for file, samples in zip(files, (chest, hum), strict=True):
        soundfile.write(file, samples, RATE_HZ, "FLOAT")
    command = ["predict", str(model), *map(str, files), "--out", str(tmp_path / "out.csv")]
    assert main(command) == 0
    lax = pd.read_csv(tmp_path / "out.csv")
    assert "1 of 2 recordings" in capsys.readouterr().err
    assert lax["familiar"].tolist() == [True, False]
    assert lax["prediction"].notna().all()
    assert "against a usual" in lax["why"][1]
    assert main([*command, "--strict"]) == 1
    strict = pd.read_csv(tmp_path / "out.csv")
    assert strict.loc[1, ["prediction", "p_ill"]].isna().all()
    pd.testing.assert_series_equal(strict.loc[0], lax.loc[0])


def test_a_model_of_the_first_release_cannot_tell():
    old, chest = Path(__file__).parents[1] / "released/model-1.vagus", clinic(1)["samples"][0]
    assert vagus.predict(old, chest, rate_hz=RATE_HZ)["familiar"].isna().all()
    with pytest.raises(vagus.VagusError, match="Train it again"):
        vagus.predict(old, chest, rate_hz=RATE_HZ, strict=True)


def test_the_description_holds_nobodys_row(model):
    with zipfile.ZipFile(model) as archive:
        text = archive.read("description.json").decode()
    features = json.loads(text)["cohorts"][0]["features"]
    stored = np.r_[features["centre"], features["scale"], np.ravel(features["usual"])]
    rows = vagus.features(RECIPE, clinic(0), jobs=0)["audio_std"].to_numpy()
    assert not np.isclose(stored[:, None], rows, rtol=1e-6).any()
    assert "0-1" not in text.replace("e-1", "")
    assert len(text) < 20_000


def test_score_gives_the_models_own_predictions_in_a_run_folder(model, tmp_path):
    other = pd.concat([clinic(1, 20), clinic(2, 4, gain=30)], ignore_index=True)
    manifest, out = on_disk(other, tmp_path / "other"), tmp_path / "run"
    assert main(["score", str(model), "--data", str(manifest), "--out", str(out), "--jobs=0"]) == 0
    run, said = vagus.open_run(out), vagus.predict(model, manifest)
    truth = np.where(other["diagnosis"] == "none", "healthy", "ill")
    scores = run.metrics.query("metric == 'balanced_accuracy' and level == 'subject'")
    scores = scores.set_index("variant")["value"]
    assert scores["logistic"] == pytest.approx(balanced_accuracy_score(truth, said["prediction"]))
    assert scores["logistic"] < scores["logistic, familiar only"] == 1
    assert "baseline:age" in scores
    assert run.cohort["familiar"].tolist() == said["familiar"].tolist()
    assert run.info["unfamiliar"] == pytest.approx((~said["familiar"]).mean())
    assert not run.metrics["leak"].any()
    assert "unlike those that the model knows" in (out / "report.html").read_text("utf-8")
    refit = vagus.run(RECIPE | {"data": {"use": "manifest"}, "audit": []}, manifest, jobs=0)
    assert vagus.compare(run, refit)["subjects"][0] == 24


def test_score_takes_the_classes_own_names_and_notices_its_training_set(model, tmp_path):
    mixed = pd.concat([clinic(1, 8), clinic(0)[:3].assign(subject=list("abc"))])
    mixed["diagnosis"] = np.where(mixed["diagnosis"] == "none", "Healthy", "ill")
    run = vagus.score(model, on_disk(mixed, tmp_path / "mixed"), jobs=0)
    assert run.metrics["leak"][0] == "trained-on"
    assert run.findings["message"][0].startswith("3 of these recordings")
    assert "unseen" not in run.headline()[0]


@pytest.mark.parametrize("command", [vagus.score, vagus.adapt])
@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["none", "flu"], "knows no class 'flu'"),
        (["asthma", "copd"], "only the class ill"),
        ([None], "No recording has a label"),
        ([], "no column 'diagnosis'"),
    ],
)
def test_labels_that_cannot_serve_write_nothing(model, tmp_path, command, labels, message):
    frame = clinic(1, 8).drop(columns="diagnosis")
    frame = frame.assign(diagnosis=np.resize(labels, 8)) if labels else frame
    with pytest.raises(vagus.VagusError, match=message):
        command(model, frame, out=tmp_path / "out", jobs=0)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("method", [None, "threshold", "calibration", "scaling", "unlabelled"])
def test_adapting_to_a_louder_device(model, tmp_path, method):
    few, others = clinic(1, 20, gain=3), clinic(2, 20, gain=3)
    few = few.drop(columns="diagnosis") if method == "unlabelled" else few
    original = hashlib.sha256(model.read_bytes()).digest()
    vagus.adapt(model, few, out=tmp_path / "new.vagus", method=method, jobs=0)
    new = vagus.open_model(tmp_path / "new.vagus")
    before, after = (vagus.score(each, others, {"audit": []}, jobs=0) for each in (model, new))
    assert before.metrics["value"][0] == 0.5
    assert "100% of 'ill' but 0% of 'healthy'" in repr(before)
    assert after.metrics["value"][0] >= 0.7
    assert before.info["unfamiliar"] > 0.5 > after.info["unfamiliar"]
    assert vagus.predict(new, few)["familiar"].all()
    assert vagus.predict(new, clinic(3))["familiar"].mean() > 0.7
    assert "to 20 recordings of 20 subjects" in repr(new)
    assert ("goes from 0.500" in repr(new)) == (method != "unlabelled")
    assert hashlib.sha256(model.read_bytes()).digest() == original


def test_adapting_to_shuffled_labels_claims_no_gain_and_few_people_are_too_few(model):
    few = clinic(1, 20, gain=3)
    few["diagnosis"] = np.random.default_rng(0).permutation(few["diagnosis"])
    assert "clear gain" not in repr(vagus.adapt(model, few, jobs=0))
    for count in (2, 6):
        new = vagus.adapt(model, clinic(1, count, gain=3), jobs=0)
        assert "too few to tell" in repr(new)
        assert new.info["adapted"][0]["method"] == "threshold"


def test_the_original_is_never_the_output(model):
    with pytest.raises(vagus.VagusError, match="never changed"):
        vagus.adapt(model, clinic(1), out=model, overwrite=True)


def test_a_real_lung_model_doubts_what_is_no_lung_sound(data):
    reader = vagus.make_step("kauh", path=data / "kauh")
    frame = pd.DataFrame(
        {"subject": each.subject, "samples": reader.load(each), **each.labels}
        for each in reader.cohort().entries
    )
    lung = vagus.train("lung-baseline", frame[frame.index % 3 > 0], jobs=0)
    random, times = np.random.default_rng(0), np.arange(15 * RATE_HZ) / RATE_HZ
    noise = random.normal(0, 0.02, len(times))
    others = [
        0 * times,
        noise,
        noise.cumsum() / 100,
        *(0.05 * np.sin(w * times) for w in (314, 2500)),
    ]
    hearts = sorted((data / "physionet2016").rglob("*.wav"))[::15]
    assert not vagus.predict(lung, others, rate_hz=RATE_HZ)["familiar"].any()
    assert vagus.predict(lung, hearts)["familiar"].mean() <= 0.05
    assert vagus.predict(lung, frame[frame.index % 3 == 0])["familiar"].mean() >= 0.85
