"""The lung disease recipes, and the biosignals against annotated beats and breaths."""

import shutil

import attrs
import numpy as np
import pandas as pd
import pytest
import soundfile

import vagus

PAPER = ["disease", "copd", "4class", "6class", "sex", "age", "bmi"]


def annotated_beats(recording):
    """Start and end of each cycle that is marked from one S1 to the next."""
    states = recording.annotations["states"]
    first = np.flatnonzero(states.label == "S1")
    unbroken = np.concatenate([[0], np.cumsum(states.onset_s[1:] - states.end_s[:-1] > 0.05)])
    whole = (np.diff(first) == 4) & (np.diff(unbroken[first]) == 0)
    return states.onset_s[first[:-1][whole]], states.onset_s[first[1:][whole]]


def annotated_breaths(recording):
    """The same for breaths, without the two that the recording's ends may cut."""
    cycles = recording.annotations["cycles"]
    cycles = cycles[1:-1] if len(cycles) > 3 else cycles
    return cycles.onset_s, cycles.end_s


def rates(folder, kind, annotated, every):
    """Our rate and the annotated one, per minute, over each recording's annotated stretches."""
    reader = vagus.make_step(folder.name, path=folder)
    steps = [
        vagus.make_step("resample", rate_hz=4000),
        vagus.make_step("emd"),
        vagus.make_step("envelope-cycles", kind=kind),
    ]
    rows = []
    for entry in [entry for entry in reader.cohort().entries if entry.annotations][::every]:
        recording = reader.load(entry)
        start_s, end_s = annotated(recording) if recording.annotations else ((), ())
        if len(start_s) < 2:
            continue
        for step in steps:
            recording = step.process(recording)
        marks = recording.events[kind]
        middle_s = (marks.onset_s[1:, None] + marks.onset_s[:-1, None]) / 2
        scored = ((middle_s >= start_s) & (middle_s < end_s)).any(axis=1)
        intervals_s = np.diff(marks.onset_s)[scored & (marks.label[1:] != "gap")]
        ours = 60 / intervals_s.mean() if len(intervals_s) else np.nan
        rows.append((int(entry.recording.split("_")[0]), ours, 60 / np.mean(end_s - start_s)))
    return pd.DataFrame(rows, columns=["patient", "ours", "truth"])


def errors(table):
    error = (table.ours - table.truth).abs()
    return {
        "recordings": len(table),
        "no rate": error.isna().sum(),
        "median error": error.median(),
        "mean error": error.mean(),
        "within 10%": (error < 0.1 * table.truth).mean(),
        "mean error of a constant": (table.truth - table.truth.median()).abs().mean(),
    }


@pytest.mark.parametrize("every", [10, pytest.param(1, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("name", "kind", "annotated", "within"),
    [("circor", "beats", annotated_beats, 0.75), ("icbhi", "breaths", annotated_breaths, 0.5)],
)
def test_rates_agree_with_annotations(data, name, kind, annotated, within, every):
    table = rates(data / name, kind, annotated, every)
    # The step's constants were set on the even patient numbers.
    report = pd.DataFrame({"all": errors(table), "odd": errors(table[table.patient % 2 == 1])})
    print(f"\n{kind} a minute\n{report.round(2)}")
    assert report["all"]["within 10%"] >= within
    assert report["all"]["median error"] < 2.5


def few_of(data, folder, numbers):
    """A KAUH folder with only these subjects."""
    for number in numbers:
        file = next(data.glob(f"kauh/*/EP{number}_*.wav"))
        (folder / file.name).symlink_to(file)
    return folder


def headline(run, metric="balanced_accuracy"):
    scores = run.metrics.query("level == 'subject' and metric == @metric")
    return scores.set_index("variant").value


@pytest.mark.parametrize(
    ("task", "name"),
    [(task, "icbhi") for task in [*PAPER, "best"]]
    + [(task, "kauh") for task in ("disease", "copd", "4class", "sex", "age")],
)
def test_recipes_fit_their_data(data, task, name):
    notes = vagus.check(f"lung-{task}", data / name, {"data.use": name})
    assert "2 variants" in notes.to_csv() or task == "best"
    assert ("too few subjects" in notes.to_csv()) == ("class" in task)


def test_about_550_features_with_no_constant_or_copy(data, tmp_path):
    folder = few_of(data, tmp_path, range(100, 110))
    table = vagus.features("lung-disease", folder, {"data.use": "kauh"}, jobs=0)
    features = table.drop(columns=["subject", "recording", "start_s", "diagnosis"])
    features = features.select_dtypes("number").drop(columns="age", errors="ignore")
    assert 530 <= features.shape[1] <= 570
    assert features.columns[features.nunique() < 2].tolist() == []
    alike = np.nonzero(np.triu(features.corr(min_periods=20).abs() > 1 - 1e-9, 1))
    assert list(zip(*(features.columns[each] for each in alike), strict=True)) == []


@pytest.fixture(scope="module")
def few_of_icbhi(data, tmp_path_factory):
    """Two windows each of two people with no disease, COPD, an infection and bronchiectasis."""
    folder = tmp_path_factory.mktemp("icbhi")
    for table in (data / "icbhi").glob("*.txt"):
        shutil.copyfile(table, folder / table.name)
    for number in (102, 123, 104, 110, 101, 105, 111, 116):
        file = min(data.glob(f"icbhi/*/{number}_*.wav"))
        samples, rate_hz = soundfile.read(file)
        soundfile.write(folder / file.name, samples[: 11 * rate_hz], rate_hz)
    return folder


@pytest.mark.parametrize("task", PAPER)
def test_a_full_recipe_has_the_default_model_and_every_window(few_of_icbhi, task):
    small = {"variants": False, "audit": [], "evaluate": {"use": "subject-folds", "folds": 2}}
    run = vagus.run(f"lung-{task}-full", few_of_icbhi, small, jobs=0)
    steps = {step["use"]: step["parameters"] for step in run.variants[0].steps}
    assert "cap-windows" not in steps
    model = "xgboost" if task in ("age", "bmi") else "mlp"
    assert steps[model] == attrs.asdict(vagus.make_step(model))
    assert run.task.name == {"sex": "sex", "age": "age", "bmi": "bmi"}.get(task, "diagnosis")
    assert len(run.task.classes) == {"4class": 3, "6class": 3, "age": 0, "bmi": 0}.get(task, 2)
    assert run.predictions.prediction.notna().all()


@pytest.mark.slow
def test_the_engines_give_the_same_features(data, tmp_path):
    for library in ("PyEMD", "antropy", "neurokit2", "librosa"):
        pytest.importorskip(library)
    folder = few_of(data, tmp_path, [103])
    ours, theirs = (
        vagus.features(
            "lung-disease", folder, {"data.use": "kauh", "engine": engine}, jobs=0
        ).select_dtypes("number")
        for engine in ("fast", "reference")
    )
    scale = theirs.abs().max().replace(0, 1)
    pd.testing.assert_frame_equal(ours / scale, theirs / scale, rtol=0, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("task", "metric"), [("disease", "balanced_accuracy"), ("age", "mae")])
def test_a_paper_recipe_compares_audio_with_physiology(data, tmp_path, task, metric):
    folder = few_of(data, tmp_path, range(100, 110))
    changes = {"data.use": "kauh", "audit": []}
    run = vagus.run(f"lung-{task}", folder, changes, jobs=0)
    scores = headline(run, metric)
    assert scores.index[:2].tolist() == ["audio+physiology", "audio"]
    assert scores.notna().all()
    assert (run.predictions.groupby("fold").subject.nunique() == 1).all()


@pytest.mark.slow
def test_lung_best_reaches_its_target_on_kauh(data):
    run = vagus.run("lung-best", data / "kauh", {"evaluate.repeats": 1}, jobs=0)
    scores = headline(run)
    assert scores["nested-choice"] >= 0.80
    assert scores["nested-choice"] > scores["baseline:all-covariates"] + 0.1


@pytest.mark.slow
def test_what_is_learnt_on_icbhi_ranks_kauh(data):
    run = vagus.run("lung-best-transfer", data, {"audit": []}, jobs=0)
    assert run.predictions.recording.astype(str).str.startswith("kauh/").all()
    assert headline(run, "auroc").iloc[0] > 0.78
