"""The BRACETS recipes, on a simulated cohort and on real lung sounds."""

import subprocess
import sys

import pandas as pd
import pytest

import vagus
from vagus_simulate.cohorts import simulate

ONE_METHOD = {"variants": False, "grid": False, "tune": False}


@pytest.fixture(scope="module")
def cohort(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bracets") / "cohort"
    return simulate("bracets", folder, subjects=25, acquisitions=1, duration_s=10.0)


def score(run, level, metric="balanced_accuracy"):
    rows = run.metrics.set_index(["variant", "level", "metric"])["value"]
    return rows[run.variants[0].name, level, metric]


@pytest.mark.parametrize(
    ("task", "classes", "paper"),
    [(1, 2, "77.9 ± 13.1"), (2, 3, "51.6 ± 9.7"), (3, 5, "32.5 ± 7.7")],
)
def test_each_task_prints_its_tables(cohort, task, classes, paper):
    run = vagus.run(f"bracets-a{task}", data=cohort, set=ONE_METHOD, jobs=0)
    assert len(run.task.classes) == classes
    assert "simulated" in run.headline()[0]
    # Five healthy people leave balanced accuracy too coarse to tell from that of shuffled labels.
    metric, least = ("auroc", 0.85) if task == 1 else ("balanced_accuracy", 1 / classes + 0.3)
    assert score(run, "subject", metric) > least
    first = run.tables["bracets_table_6"].iloc[0]
    assert (first["source"], first["paper_balanced_accuracy"]) == ("sound+eit", paper)
    subjects = run.predictions_at(run.variants[0].name, "subject")
    right = (subjects["truth"] == subjects["prediction"]).groupby(subjects["fold"]).mean() * 100
    assert run.tables["bracets_table_7"]["accuracy"][0] == f"{right.mean():.1f} ± {right.std():.1f}"
    assert paper in str(run)
    shortcuts = run.findings.query("kind == 'shortcut'")["message"]
    assert shortcuts.str.contains("healthy are from one site").any()


def test_a_tied_vote_goes_to_healthy_on_given_folds(cohort):
    folds = cohort / "Metadata" / "Folds.txt"
    given = {"evaluate": {"use": "given-folds", "path": str(folds)}, "model": {"use": "tree"}}
    run = vagus.run("bracets-a1", data=cohort, set=ONE_METHOD | given | {"audit": []}, jobs=0)
    healthy = (
        (run.predictions["prediction"] == "healthy").groupby(run.predictions["subject"]).mean()
    )
    subjects = run.predictions_at(run.variants[0].name, "subject").set_index("subject")
    assert ((subjects["prediction"] == "healthy") == (healthy >= 0.5)[subjects.index]).all()
    listed = pd.read_csv(folds, index_col="subject")["fold"]
    assert (
        subjects["fold"]
        .groupby(listed[subjects.index.astype(int)].to_numpy())
        .nunique()
        .eq(1)
        .all()
    )


@pytest.mark.parametrize(("task", "classes"), [(1, 2), (2, 3), (3, 5)])
def test_the_full_recipes_in_small_use_the_published_folds(cohort, task, classes):
    small = {"grid": False, "audit": [], "tune.trials": 1} | (
        {"variants": False} if task > 1 else {}
    )
    run = vagus.run(f"bracets-a{task}-full", data=cohort, set=small, jobs=0)
    assert len(run.task.classes) == classes
    assert len(run.variants) == (6 if task == 1 else 1)
    models = [step for each in run.variants for step in each.steps if step["kind"] == "model"]
    assert not any(step["parameters"]["balanced"] for step in models)
    listed = pd.read_csv(cohort / "Metadata" / "Folds.txt", index_col="subject")["fold"]
    tested = run.predictions[["subject", "fold"]].astype(int)
    assert tested["fold"].tolist() == listed[tested["subject"]].tolist()


def test_the_full_network_in_small_sees_165_frames(cohort):
    pytest.importorskip("torch")
    small = {"grid": False, "audit": [], "model.epochs": 1, "model.filters": [1]}
    small |= {"model.first_stride": 8, "evaluate.use": "hold-out"}
    run = vagus.run("bracets-cnn-full", data=cohort, set=small, jobs=0)
    (frames,) = (
        step["parameters"] for step in run.variants[0].steps if step["use"] == "eit-frames"
    )
    assert frames["rate_hz"] * frames["length_s"] == 165
    assert run.predictions["p_healthy"].between(0, 1).all()


def test_a_manifest_pairs_a_users_own_files(cohort, tmp_path):
    entries = vagus.make_step("bracets", path=cohort).cohort().entries[:6]
    rows = [(*entry.files, entry.subject, entry.labels["diagnosis"]) for entry in entries]
    manifest = tmp_path / "pairs.csv"
    pd.DataFrame(rows, columns=["file", "eit_file", "subject", "diagnosis"]).to_csv(
        manifest, index=False
    )
    own = vagus.features(
        "bracets-a1", data=manifest, set=ONE_METHOD | {"data.use": "manifest"}, jobs=0
    )
    assert own.filter(regex="^audio_").shape == (6, 405)
    assert own.filter(regex="^eit_").shape == (6, 246)
    assert own["eit_ratio_right_to_left_mean"].between(0.5, 4).all()


def test_a_saved_model_predicts_a_new_pair_named_directly_or_in_a_manifest(cohort, tmp_path):
    model = vagus.train("bracets-a1", data=cohort, set=ONE_METHOD, jobs=0)
    reader = vagus.make_step("bracets", path=cohort)
    entry = reader.cohort().entries[0]
    sound, eit = entry.files
    expected = pytest.approx(model.predict(reader.load(entry))["p_healthy"].tolist())
    (manifest := tmp_path / "new.csv").write_text(f"file,eit_file\n{sound},{eit}\n")
    for files in ([sound, eit], [eit, sound], manifest):
        assert vagus.predict(model, files)["p_healthy"].tolist() == expected
    with pytest.raises(vagus.VagusError, match=r"needs 'voltages'.*give both together"):
        vagus.predict(model, sound)


def test_the_shallow_recipes_do_not_import_pytorch(cohort):
    script = (
        "import sys, vagus\n"
        f"vagus.run('bracets-a1', data=sys.argv[1], set={ONE_METHOD}, jobs=0)\n"
        "sys.exit('torch' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", script, cohort], check=False).returncode == 0


@pytest.mark.slow
@pytest.mark.parametrize(("recipe", "methods"), [("bracets-a3", 18), ("bracets-fusion", 4)])
def test_every_method_runs_with_its_search(cohort, recipe, methods):
    run = vagus.run(recipe, data=cohort, set={"tune.trials": 2, "evaluate.folds": 3}, jobs=0)
    assert sum(not variant.is_baseline for variant in run.variants) == methods
    assert run.skipped.empty


@pytest.mark.slow
def test_the_network_runs_saves_and_predicts(cohort, tmp_path):
    pytest.importorskip("torch")
    brief = {"model.epochs": 2, "evaluate.folds": 2}
    run = vagus.run("bracets-cnn", data=cohort, set=brief, jobs=0)
    assert run.tables["bracets_table_6"]["source"][:3].tolist() == ["sound+eit", "sound", "eit"]
    file = tmp_path / "cnn.vagus"
    trained = vagus.train("bracets-cnn", data=cohort, set=brief | {"grid": False}, out=file, jobs=0)
    reader = vagus.make_step("bracets", path=cohort)
    pair = reader.load(reader.cohort().entries[0])
    pd.testing.assert_frame_equal(vagus.open_model(file).predict(pair), trained.predict(pair))


@pytest.mark.slow
def test_the_sound_branch_on_real_recordings(data):
    """Untuned and repeated, since one short search moves the score by as much as chance does."""
    steady = ONE_METHOD | {"evaluate.repeats": 4, "audit": []}
    run = vagus.run("lung-sound-features", data=data / "kauh", set=steady, jobs=0)
    assert score(run, "subject") > 0.62  # shuffled labels reach 0.60 once in forty times


@pytest.mark.slow
def test_the_network_on_real_recordings(data):
    pytest.importorskip("torch")
    run = vagus.run("lung-cnn", data=data / "kauh", set={"model.epochs": 4}, jobs=0)
    losses = run.tables["learning_curve"].groupby("epoch")["training_loss"].mean()
    assert losses[4] < losses[1]
