"""The benchmark on a task of simulated sounds."""

import hashlib

import attrs
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score

import vagus
from vagus._plugins.discovery import catalogue
from vagus_bench import vagus_tasks
from vagus_bench._bench import bench
from vagus_bench._ranking import _holm
from vagus_bench._tasks import read_task

simulate = pytest.importorskip("vagus_simulate.cohorts").simulate
pytest.importorskip("vagus_studies")

TASK = """
title = "Simulated <chests>"
version = 3
covariates = ["age"]

[[data]]
reader = { use = "manifest" }
folders = ["chests"]
recordings = 999
quick_subjects = 14

[study]
target = { column = "diagnosis", classes = { healthy = ["Healthy"], diseased = "*" } }

[chain]
features = [{ use = "mfcc", count = 4 }]
select = ["impute", "standardize"]
model = { use = "logistic", balanced = true }
tune = { use = "grid", folds = 2, space = { "model.c" = [0.1, 1] } }

[entries]
baseline = { about = "Plain" }
best = { extends = "lung-baseline", designed_on = ["manifest"] }
absent = { extra = "vagus-absent" }
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("bench")
    simulate("chest", folder / "data/chests", subjects=20, recordings=1, duration_s=3)
    (folder / "chests.toml").write_text(TASK)
    (folder / "broken.toml").write_text("title = 3")
    return folder


def run(folder, out, task="chests.toml", **given):
    tasks = [
        vagus.Resource("chests", "", folder / task),
        vagus.Resource("broken", "", folder / "broken.toml"),
    ]
    unset = dict.fromkeys(["features", "model", "recipe", "tasks"]) | {"quick": False}
    return bench([*tasks, vagus_tasks()[0]], folder / "data", folder / out, **unset | given, jobs=0)


def test_entries_are_ranked_and_a_second_costs_only_its_own_work(folder, capsys):
    first = run(folder, "out")
    table = pd.read_csv(folder / "out/bench.csv")
    assert list(table.columns[:6]) == ["task", "entry", "metric", "value", "low", "high"]
    main = table.drop_duplicates("entry").set_index("entry")
    assert set(main.index) == {"no-signal", "covariates", "baseline", "best"}
    assert set(main["metric"]) == {"balanced_accuracy"}
    assert main["value"].is_monotonic_decreasing
    assert main["value"]["no-signal"] == 0.5
    assert main["p_holm"].notna().tolist() == [False, True, True, True]
    assert main["designed_on_it"].to_dict() == {name: name == "best" for name in main.index}
    costs = main["cost_seconds_per_minute"]
    assert costs["best"] > costs["covariates"] == 0
    people = vagus.open_run(folder / "out/runs/chests/standing").predictions_at("best")
    assert main["value"]["best"] == pytest.approx(
        balanced_accuracy_score(people["truth"], people["prediction"])
    )
    reasons = first.attrs["left_out"]
    assert "needs vagus-absent" in reasons["chests"]["absent"]
    assert "is no task" in reasons["broken"]["all"]
    assert "see vagus data icbhi" in reasons["events-icbhi"]["all"]
    page = (folder / "out/bench.html").read_text("utf-8")
    assert "Simulated &lt;chests&gt;" in page
    assert "20 of the 999 recordings" in page

    capsys.readouterr()
    run(folder, "out", features="statistics")
    third = run(folder, "out", model="naive-bayes")
    assert capsys.readouterr().err.count("the study comes from the cache") == 2
    assert set(third["entry"]) == {*main.index, "statistics", "naive-bayes"}
    assert "mfcc" not in vagus.open_run(folder / "out/runs/chests/new-naive-bayes").info["computed"]
    assert set(run(folder, "out", quick=True).query("subjects == 14")["entry"]) == set(main.index)


@attrs.frozen
class Failing(vagus.Model):
    """Fails to fit."""

    def build(self, training):
        raise ValueError("on purpose")


def test_a_failing_entry_spares_the_others(folder, monkeypatch):
    monkeypatch.setattr(catalogue(), "local", {})
    vagus.register("failing", Failing)
    text = TASK.replace(
        'best = { extends = "lung-baseline"', 'best = { model = "failing", tune = false'
    )
    (folder / "failing.toml").write_text(text.replace("[study]", "[study]\naudit = []"))
    table = run(folder, "failing", "failing.toml")
    assert set(table["entry"]) == {"no-signal", "covariates", "baseline"}
    assert "on purpose" in table.attrs["left_out"]["chests"]["best"]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"features": "hrv"}, "does not suit the task"),
        ({"features": "mfc"}, "Did you mean 'mfcc'"),
        ({"features": "logistic"}, "is no extractor"),
        ({"tasks": ["chest"]}, "Did you mean 'chests'"),
        ({"out": "data"}, "something other than a benchmark"),
    ],
)
def test_a_mistake_is_named(folder, given, message):
    with pytest.raises(vagus.VagusError, match=message):
        run(folder, **{"out": "mistaken"} | given)


def test_a_subjects_fold_depends_on_its_id_alone():
    ids = [f"p{n}" for n in range(40)]

    def folds(names, seed):
        made = vagus.make_step("hashed-subjects").split(pd.DataFrame({"group": names}), None, seed)
        return {names[at]: int(fold.name) for fold in made for at in fold.test}

    expected = {n: int(hashlib.sha256(n.encode()).hexdigest()[:16], 16) % 5 + 1 for n in ids}
    assert folds(ids, 0) == expected
    assert folds(ids[::-3], 7).items() <= expected.items()


def test_holms_correction():
    np.testing.assert_allclose(_holm([np.nan, 0.04, 0.01, 0.03]), [np.nan, 0.06, 0.03, 0.06])


@pytest.mark.parametrize("declared", vagus_tasks(), ids=lambda each: each.name)
def test_a_shipped_task_fits_the_real_recordings(declared, data):
    from vagus._recipe import load_recipe, parse_study

    task = read_task(declared.name, declared.path)
    entries = [each for each in task.standing() if not each.extra]
    assert len(entries) >= 5
    recipe = parse_study(load_recipe(task.recipe(entries, data, quick=True)))
    assert recipe.faults == ()
    wanted = {name for method in recipe.methods for name in method.options.covariates}
    for source in recipe.sources:
        listed = {name for entry in source.reader.cohort().entries for name in entry.covariates}
        assert wanted - {"duration_s"} <= listed
