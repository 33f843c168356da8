"""Recipes: their faults, and the ways of changing one."""

import random

import pandas as pd
import pytest
import tomli_w

import vagus
from vagus._recipe import changed, load_recipe as load, parse_setting


def test_all_faults_come_at_once_with_the_nearest_names(faults):
    said = faults(
        {
            "sead": 1,
            "windows.length_s": -1,
            "model.penality": 2,
            "select": [{"use": "toy-model"}],
            "features.0.signal": "ppg",
            "target.column": "lable",
        }
    )
    assert said.startswith("6 faults")
    for part in ("'seed'?", "above 0", "'penalty'?", "under [model]", "needs 'ppg'", "'label'?"):
        assert part in said


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"features.0.use": "momets"}, "Did you mean 'moments'?"),
        ({"data.path": "nowhere"}, "nowhere does not exist"),
        ({"model.penalty": "much"}, "must be a number, not 'much'"),
        ({"aggregate.by": "vot"}, "Did you mean 'vote'?"),
        ({"aggregate.ties": "sick"}, "is no class"),
        ({"features": [{"use": "moments"}] * 2}, "twice"),
        ({"features.0.columns": ["audio_men"]}, "'audio_mean'?"),
        ({"features": []}, "computes no feature"),
        ({"covariates": ["label"]}, "is the target"),
        ({"target.column": "stage", "windows": False}, "needs [windows]"),
        ({"target.classes": {"a": ["ill"], "b": ["ILL "]}}, "in both a and b"),
        ({"target.kind": "ordinal"}, "holds 'ill', 'well'"),
        ({"variants": [{"name": "a", "seed": 2}]}, "All variants share seed"),
        ({"variants": [{"name": "a"}, {"name": "a"}]}, "'a' is taken"),
        ({"grid": {f"x{n}": list(range(10)) for n in range(9)}}, "the limit is 1000"),
    ],
)
def test_a_fault_is_named(faults, changes, message):
    assert message in faults(changes)


def test_a_class_of_one_subject_is_named_or_left_out(faults, run, cohort):
    (cohort / "s0_well_0.npy").rename(cohort / "s30_rare_0.npy")
    assert "'rare' has only one subject" in faults({})
    done = run({"target.min_subjects": 2})
    assert done.task.classes == ("ill", "well")
    assert "fewer than 2 subjects" in done.skipped["reason"][0]


def test_labels_that_differ_in_case_and_spaces_are_one_class(run, cohort):
    (cohort / "s1_ill_0.npy").rename(cohort / "s1_ ILL _0.npy")
    assert run().task.classes == ("ill", "well")


def test_paths_are_relative_to_the_file_that_holds_them(recipe, cohort, tmp_path):
    (tmp_path / "base.toml").write_text(
        tomli_w.dumps(recipe | {"data": {"use": "arrays", "path": "data"}})
    )
    (child := tmp_path / "deeper").mkdir()
    (child / "own.toml").write_text('extends = "../base.toml"\nmodel.penalty = 3')
    done = vagus.run(child / "own.toml", jobs=0)
    assert done.recipe["data"]["path"] == str(cohort)
    assert done.recipe["model"] == {"use": "toy-model", "penalty": 3.0}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_recipe_in_another_encoding_is_the_same(tmp_path, encoding):
    (tmp_path / "r.toml").write_bytes('title = "Café"\r\nseed = 2\r\n'.encode(encoding))
    assert load(tmp_path / "r.toml") == {"title": "Café", "seed": 2}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('extends = "r.toml"', "extends itself"),
        ("title = “Curly”", "curly quotation marks"),
        ('data.path = "C:\\Users"', "single quotes"),
        ("x = " + "[" * 5000 + "]" * 5000, "nests"),
        ("x = " + "[" * 50 + "]" * 50, "at most 30 levels"),
        ("#" * 2_000_001, "too large"),
    ],
    ids=["circle", "quotes", "back-slash", "very deep", "deep", "large"],
)
def test_a_bad_file_is_refused(tmp_path, text, message):
    (tmp_path / "r.toml").write_text(text, "utf-8")
    with pytest.raises(vagus.VagusError, match=message):
        load(tmp_path / "r.toml")


def test_another_step_starts_afresh_and_a_reader_keeps_its_path():
    tree = {"data": {"use": "a", "path": "p", "x": 1}, "model": {"use": "m", "c": 1}}
    new = changed(tree, {"model.d": 2, "model.use": "n", "data.use": "b"})
    assert new == {"data": {"use": "b", "path": "p"}, "model": {"use": "n", "d": 2}}
    assert tree["model"] == {"use": "m", "c": 1}


@pytest.mark.parametrize(
    ("text", "value"),
    [("k=5", 5), ("k=svm", "svm"), ("k=[1, 2]", [1, 2]), ("k=a=b", "a=b"), ("k=false", False)],
)
def test_a_setting_is_toml_or_text(text, value):
    assert parse_setting(text) == ("k", value)


def test_the_filled_recipe_repeats_a_comparative_study(run, tmp_path):
    variants = [{"name": "plain"}, {"name": "whole", "windows": False, "covariates": ["site"]}]
    changes = {"variants": variants, "grid": {"model.penalty": [1, 9]}, "choose": {"folds": 2}}
    first = run(changes, out=tmp_path / "run")
    assert [variant.name for variant in first.variants] == [
        "nested-choice",
        *(f"{name}, penalty={penalty}" for name in ("plain", "whole") for penalty in (1, 9)),
    ]
    again = vagus.run(tmp_path / "run/recipe.toml", jobs=0, cache=False)
    pd.testing.assert_frame_equal(first.predictions, again.predictions)
    assert again.recipe == first.recipe


def test_no_mangled_recipe_gives_a_traceback(recipe):
    chance = random.Random(0)
    keys = [*recipe, "tune", "grid", "variants", "choose", "across", "extends", "seed", "aggregate"]
    inner = ["", ".use", ".0", ".0.use", ".classes", ".space", ".name", ".target", ".columns"]
    values = [
        0,
        -1,
        1e99,
        "",
        "x",
        True,
        False,
        [],
        [[]],
        [1],
        ["x"],
        {},
        {"use": 1},
        [{}],
        {"x": []},
    ]
    refused = 0
    for _ in range(600):
        changes = {chance.choice(keys) + chance.choice(inner): chance.choice(values) for _ in "ab"}
        try:
            vagus.check(recipe, set=changes)
        except vagus.VagusError:
            refused += 1
    assert refused > 500
