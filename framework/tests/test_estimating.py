"""``check`` counts the fits that ``run`` then makes."""

import re

import attrs
import pytest

import vagus
from vagus._authoring import toys

FITS = []


@attrs.frozen
class Counted(toys.ToyModel):
    """Counts how often it is built."""

    size: int = vagus.param(1, "Anything.")

    def build(self, training):
        FITS.append(self.size)
        return super().build(training)


@attrs.frozen
class Sizes(vagus.Search):
    """Tries each size."""

    def search(self, space, loss, seed):
        for size in space["model.size"]:
            loss({"model.size": size})


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"tune": {"use": "sizes", "folds": 2, "space": {"model.size": [1, 2, 3]}}},
        {"choose": True, "grid": {"model.size": [1, 2]}},
        {"target.column": "stage", "target.classes": {"low": "low", "high": "high"}},
    ],
)
def test_the_count_is_that_of_the_run(register, recipe, run, changes):
    register("counted", Counted)
    register("sizes", Sizes)
    recipe["model"] = {"use": "counted"}
    said = vagus.check(recipe, set=changes).set_index("kind")["message"]["fits"]
    FITS.clear()
    run(changes, cache=False)
    assert re.fullmatch(rf"{len(FITS)} fits in 3 folds: very roughly \d+ s on one core.*", said)
