"""Whole studies whose answer is known: what the audit must catch, and what it must not."""

import numpy as np
import pandas as pd
import pytest
import soundfile

import vagus

COPD = {"other": "*", "COPD": ["COPD"]}
FIVE_FOLDS = {"evaluate": {"use": "subject-folds"}}


def messages(run, kind):
    return run.findings.query("kind == @kind").message.tolist()


def shortcuts(run):
    return set(run.tables["shortcuts"].query("shortcut").covariate)


def score(run, variant=None, level="subject"):
    name = variant or run.variants[0].name
    return run.metrics.set_index(["variant", "level", "metric"]).loc[
        name, level, "balanced_accuracy"
    ]


def on_icbhi(data, changes):
    return vagus.run("lung-baseline", data / "icbhi", {"data.use": "icbhi"} | changes, jobs=0)


def simulated(**parameters):
    return {
        "data": {"use": "simulated-chest", "recordings": 1, "duration_s": 6} | parameters,
        "target": {"column": "diagnosis", "classes": {"well": ["Healthy"], "ill": "*"}},
        "windows": {"length_s": 2},
        "features": [{"use": "mfcc"}],
        "select": [{"use": "standardize"}],
        "model": {"use": "logistic"},
    }


def test_the_baseline_reaches_its_target_on_kauh_and_finds_the_duplicate(data):
    run = vagus.run("lung-baseline", data / "kauh", jobs=0)
    assert score(run).value >= 0.70
    assert any("EP76" in each and "EP77" in each for each in messages(run, "duplicate"))
    assert run.task.positive == "diseased"
    assert score(run, "baseline:commonest-class").value == 0.5


@pytest.mark.slow
def test_on_icbhi_the_audit_names_age_for_disease(data):
    run = on_icbhi(data, {})
    assert "age" in shortcuts(run)
    assert any(each.startswith("age alone predicts") for each in messages(run, "shortcut"))
    assert "age" in " ".join(run.headline())
    assert "age" in set(run.tables["strata"].covariate)


def test_on_icbhi_the_audit_names_age_and_device_for_copd(data):
    run = on_icbhi(data, {"target.classes": COPD} | FIVE_FOLDS)
    assert {"age", "device"} <= shortcuts(run)


def test_icbhis_official_split_is_refused_by_name(data):
    official = {"use": "given-folds", "path": str(data / "icbhi/ICBHI_challenge_train_test.txt")}
    with pytest.raises(vagus.VagusError, match="both sides of a split: 156, 218"):
        on_icbhi(data, {"evaluate": official})
    run = on_icbhi(data, {"evaluate": official | {"shared": "train"}})
    assert set(run.predictions.fold) == {"test"}


@pytest.mark.parametrize(
    "seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 5))]
)
def test_a_cohort_with_no_confound_has_no_finding(seed):
    run = vagus.run(simulated(subjects=30, seed=seed), jobs=0)
    assert set(run.findings.kind) <= {"note"}


@pytest.mark.slow
def test_random_labels_score_at_chance_through_selection_balancing_and_tuning():
    scores, leaky = [], []
    for seed in range(3):
        recipe = simulated(subjects=45, duration_s=10, random_labels=True, seed=seed) | {
            "select": [{"use": "standardize"}, {"use": "smote"}, {"use": "f-score", "count": 10}],
            "model": {"use": "neighbours", "count": 1},
            "tune": {"use": "grid", "space": {"select.f-score.count": [10, 20]}},
            "audit": [{"use": "inflation"}],
        }
        run = vagus.run(recipe, jobs=0)
        scores.append(score(run).value)
        leaky.append(score(run, run.variants[-1].name, "window").value)
        assert run.variants[-1].leaks == ("shared-subjects",)
    # The mean of three has a standard error near 0.05.
    assert sum(scores) / 3 == pytest.approx(0.5, abs=0.11)
    assert min(leaky) > 0.75, "the sound must identify its subject for this test to mean anything"


@pytest.mark.slow
def test_lung_transfer_runs_on_the_two_real_folders(data, tmp_path):
    run = vagus.run("lung-transfer", data, out=tmp_path / "run", jobs=0)
    settings = {"icbhi", "kauh", "pooled", "icbhi->kauh", "kauh->icbhi"}
    assert {variant.setting for variant in run.variants} == settings
    assert set(run.tables["comparisons"].setting) == settings | {"within all", "across all"}
    assert score(run, "mfcc-spread [icbhi->kauh]").subjects == 112
    assert (run.folder / "figures" / "transfer.svg").is_file()


def test_altered_copies_under_other_names_stay_in_one_fold(tmp_path):
    reader = vagus.make_step("simulated-chest", subjects=30, recordings=1, duration_s=4)
    rng, rows = np.random.default_rng(0), []
    for person, entry in enumerate(reader.cohort().entries):
        samples, label = reader.load(entry).signal("audio").samples, rng.choice(["a", "b"])
        for copy, altered in enumerate([samples, -0.5 * samples[333:], np.round(samples, 3)]):
            soundfile.write(tmp_path / f"{person}-{copy}.flac", altered, 4000)
            rows.append((f"{person}-{copy}.flac", f"{person}-{copy}", label))
    pd.DataFrame(rows, columns=["file", "subject", "label"]).to_csv(tmp_path / "m.csv", index=False)
    recipe = simulated() | {
        "data": {"use": "manifest", "path": tmp_path / "m.csv"},
        "target": {"column": "label"},
        "model": {"use": "neighbours", "count": 1},
        "audit": [],
    }
    run = vagus.run(recipe, jobs=0)
    person = run.predictions.subject.astype(str).str.split("-").str[0]
    assert (run.predictions.groupby(person).fold.nunique() == 1).all()
    assert len(messages(run, "duplicate")) == 30
    assert score(run).value < 0.7  # with its copies to train on, a neighbour is always right
