"""--set wins over variants, grids and searches, and says where it did."""

import attrs
import pytest

import vagus
from vagus._authoring import toys


@attrs.frozen
class Slow(toys.ToyModel):
    """A model with a parameter of its own."""

    epochs: int = vagus.param(1, "Passes.")


@attrs.frozen
class Wrapper(toys.ToyModel):
    """A model around another."""

    model: vagus.Model = vagus.param(vagus.REQUIRED, "The inner one.")


@attrs.frozen
class Each(vagus.Search):
    """Tries each value of each key."""

    def search(self, space, loss, seed):
        for key, values in space.items():
            for value in values:
                loss({key: value})


@pytest.fixture(autouse=True)
def _steps(register, recipe):
    for name, step in {"slow": Slow, "wrapper": Wrapper, "each": Each}.items():
        register(name, step)
    recipe["model"] = {"use": "slow", "epochs": 3}


def epochs(run):
    return {
        variant.name: [s["parameters"]["epochs"] for s in variant.steps if s["use"] == "slow"]
        for variant in run.variants
    }


def test_it_reaches_every_variant_that_has_the_key(recipe, run):
    recipe["variants"] = [
        {"name": "plain"},
        {"name": "own", "model": {"epochs": 5}},
        {"name": "wrapped", "model": {"use": "wrapper", "model": {"use": "slow", "epochs": 5}}},
        {"name": "other", "model": {"use": "toy-model"}},
    ]
    done = run({"model.epochs": 200})
    assert epochs(done) == {"plain": [200], "own": [200], "wrapped": [200], "other": []}
    notes = " ".join(done.findings["message"])
    assert "replaces the value of 'own', 'wrapped'" in notes
    assert "does not apply to 'other'" in notes


def test_a_key_that_no_variant_has_is_a_fault(recipe, faults):
    recipe["variants"] = [{"name": "one"}, {"name": "two", "model": {"epochs": 5}}]
    assert "Did you mean 'epochs'?" in faults({"model.epoch": 200})


def test_it_fixes_an_axis_of_a_grid(recipe, run):
    recipe["grid"] = {"model.epochs": [1, 2], "windows.length_s": [1, 2]}
    done = run({"model.epochs": 7})
    assert epochs(done) == {"length_s=1": [7], "length_s=2": [7]}
    assert "--set fixes model.epochs, so [grid]" in " ".join(done.findings["message"])


def test_it_fixes_an_axis_of_a_search(recipe, run):
    recipe["tune"] = {"use": "each", "space": {"model.epochs": [1, 2]}}
    assert "tuning" in run().tables
    done = run({"model.epochs": 7})
    assert "tuning" not in done.tables
    assert done.recipe["model"]["epochs"] == 7
    assert "so [tune] does not search it" in " ".join(done.findings["message"])


def test_a_variant_takes_another_recipes_method_and_nothing_else(recipe, run, tmp_path):
    (tmp_path / "other.toml").write_text(
        'seed = 5\ntarget = { column = "site" }\nfeatures = ["moments"]\nmodel = { use = "slow" }\n'
        'variants = [{ name = "first" }, { name = "second", model = { epochs = 9 } }]'
    )
    other = {"extends": str(tmp_path / "other.toml")}
    recipe["variants"] = [{"name": "a", **other}, {"name": "b", "variant": "second", **other}]
    done = run()
    assert epochs(done) == {"a": [1], "b": [9]}
    assert (done.task.name, done.info["seed"]) == ("label", 0)
    assert len(done.predictions) == 2 * 24  # The other recipe has no windows.
