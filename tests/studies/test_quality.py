"""The quality recipes, from a user's ratings to the published comparison."""

import shutil
import tomllib

import numpy as np
import pandas as pd
import pytest
import soundfile

import vagus
import vagus_studies

SMALL = {"evaluate.folds": 2}


def mse(run, variant):
    rows = run.metrics.query("variant == @variant and metric == 'mse'")
    return rows["value"].iloc[-1]


@pytest.fixture(scope="module")
def ratings(data, tmp_path_factory):
    """Thirty short heart sounds with three simulated raters, who disagree wholly on the first."""
    folder, rng = tmp_path_factory.mktemp("rated"), np.random.default_rng(0)
    quality = pd.read_csv(data / "physionet2016" / "quality.csv", index_col="record")["quality"]
    files = {file.stem: file for file in sorted((data / "physionet2016").rglob("*.wav"))}
    rows = []
    for number, (name, level) in enumerate(quality[list(files)].groupby(quality).head(6).items()):
        soundfile.write(folder / f"{name}.wav", *soundfile.read(files[name], frames=8000))
        votes = (level, level, np.clip(level + rng.integers(-1, 2), 1, 5)) if number else (1, 3, 5)
        rows.append((f"{name}.wav", f"baby{number // 2}", 75, *votes))
    columns = ["file", "subject", "heart_rate", "rater1", "rater2", "rater3"]
    pd.DataFrame(rows, columns=columns).to_csv(folder / "ratings.csv", index=False)
    return folder / "ratings.csv"


@pytest.mark.parametrize(
    "recipe",
    [
        "heart-quality-fast",
        pytest.param("heart-quality", marks=pytest.mark.slow),
        pytest.param("lung-quality", marks=pytest.mark.slow),
        pytest.param("lung-quality-fast", marks=pytest.mark.slow),
    ],
)
def test_each_recipe_takes_a_manifest_of_raters(recipe, ratings):
    run = vagus.run(recipe, data=ratings, set={"data.use": "manifest", **SMALL}, jobs=0)
    assert run.predictions["recording"].nunique() == 29
    assert "Fleiss" in " ".join(run.findings["message"])
    assert "audit-failed" not in set(run.findings["kind"])
    assert run.predictions["prediction"].between(1, 5).all()
    assert mse(run, run.variants[0].name) < 2
    assert ("vital_sign_error" in run.tables) == recipe.startswith("heart")


@pytest.mark.slow
def test_every_model_of_the_paper_runs(ratings):
    settings = {"data.use": "manifest", "features.sound-quality.families": ["outline"], **SMALL}
    run = vagus.run("heart-quality-models", data=ratings, set=settings, jobs=0)
    assert run.predictions["variant"].nunique() == 19
    assert run.predictions["prediction"].between(1, 5).all()


def test_ratings_are_not_mistaken_for_sounds_to_mix(ratings):
    with pytest.raises(vagus.VagusError, match=r"data\.use=manifest"):
        vagus.check("lung-quality", data=ratings)


def path_of(recipe):
    (path,) = (each.path for each in vagus_studies.vagus_recipes() if each.name == recipe)
    return path


def written(recipe):
    return tomllib.loads(path_of(recipe).read_text("utf-8"))


def only_fast(recipe):
    """The settings that leave a recipe its first variant, which needs few features."""
    first = written(recipe)["variants"][0]
    first["select"][-1]["costs"] = str(path_of(recipe).with_name("sound-quality-costs.csv"))
    return {"variants": [first]}


@pytest.mark.slow
def test_fast_heart_quality_meets_its_targets(data, tmp_path):
    for file in (data / "circor").rglob("4985*"):
        shutil.copy(file, tmp_path)
    settings = only_fast("heart-quality-fast")
    folds, subsets = (
        vagus.run("heart-quality-fast", data=data / "physionet2016", set=settings | more, jobs=0)
        for more in (
            {"audit.vital-sign-error.reference": str(tmp_path)},
            {"evaluate": {"use": "leave-one-group-out", "column": "subset"}, "audit": []},
        )
    )
    assert len(folds.predictions.query("variant == 'fast'")) == 450
    assert mse(folds, "fast") <= 0.28
    assert mse(subsets, "fast") <= 0.48
    assert "no subject ids" in " ".join(folds.findings["message"])
    assert folds.tables["vital_sign_error"].query("method == 'segmentation'")["mae"].max() < 5


@pytest.mark.slow
def test_lung_quality_is_called_simulated(data):
    settings = only_fast("lung-quality-fast") | {"data.subjects": 12, "data.repeats": 1}
    run = vagus.run("lung-quality-fast", data=data / "icbhi", set=settings, jobs=0)
    assert "simulated" in " ".join(run.headline()).lower()
    assert mse(run, "fast") < 1.3
    assert set(run.tables["vital_sign_error"]["method"]) == {"cycles", "peaks"}


@pytest.mark.parametrize("recipe", ["heart-quality", "lung-quality", "lung-quality-fast"])
def test_algorithm_1_ranks_the_papers_features_alone(recipe):
    (variant,) = (each for each in written(recipe)["variants"] if each["name"] == "algorithm-1")
    step = vagus.make_step("sound-quality", families=variant["features.sound-quality.families"])
    assert len(step.columns()) == 410


@pytest.fixture(scope="module")
def monitored(ratings):
    """Ten of those sounds, each with a monitor's simulated reading for every second."""
    table = pd.read_csv(ratings).drop(columns="heart_rate")[1::3]
    table = table.assign(subject=np.arange(len(table)) % 3)
    rows = "".join(f"{second},{300 + 30 * second}\n" for second in range(5))
    for name in table["file"]:
        ratings.with_name(f"{name}.csv").write_text(f"time,heart_rate\n{rows}")
    table["heart_rate_file"] = table["file"] + ".csv"
    table.to_csv(ratings.with_name("monitored.csv"), index=False)
    return ratings.with_name("monitored.csv")


@pytest.mark.parametrize("organ", ["heart", "lung"])
def test_the_full_recipes_run_in_small(organ, monitored, tmp_path_factory):
    variants = written(f"{organ}-quality-full")["variants"]
    assert len(variants) == 19
    settings = {
        "data.use": "manifest",
        "variants": [each for each in variants if each["name"] in ("ridge", "ordinal-svm")],
        "tune.use": "random",
        "tune.trials": 1,
        "tune.folds": 2,
        "choose.folds": 2,
    }
    cache = tmp_path_factory.getbasetemp() / "full-cache"
    run = vagus.run(f"{organ}-quality-full", monitored, settings, jobs=0, cache=cache)
    headline = run.predictions.query("variant == 'nested-choice'")
    assert headline.groupby("fold")["subject"].nunique().tolist() == [1, 1, 1]
    assert headline["prediction"].between(1, 5).all()
    assert "audit-failed" not in set(run.findings["kind"])
    if organ == "heart":
        errors = run.tables["vital_sign_error"].dropna(subset="mae")
        assert set(errors["method"]) == {"autocorrelation", "springer", "schmidt"}
        # The readings of the two windows average 330 and 360, and newborns' rates are 70 to 220.
        assert errors["mae"].between(330 - 230, 360 - 60).all()


@pytest.mark.slow
@pytest.mark.parametrize("organ", ["heart", "lung"])
def test_every_model_of_the_full_recipes_runs(organ, ratings):
    settings = {"data.use": "manifest", "tune.use": "random", "tune.trials": 1, "tune.folds": 2}
    settings |= {"choose": False, "evaluate": {"use": "subject-folds", "folds": 2}}
    run = vagus.run(f"{organ}-quality-full", ratings, settings, jobs=0)
    assert run.predictions["variant"].nunique() >= 19
    assert run.predictions["prediction"].between(1, 5).all()


@pytest.mark.slow
def test_lung_quality_on_children_left_out(data):
    table = vagus.run("lung-quality-model", data, jobs=0).tables["poor_quality"].set_index("rows")
    assert table.loc["original", "auroc"] > 0.94
    assert table.loc["original", ["passed", "caught"]].min() > 0.83
    assert table.filter(like="duration_s ", axis=0)["auroc"].min() > 0.92
