"""The method of the shipped sleep models, on people that it has not seen.

With ``-s``, this prints the figures of the models' cards, and the ``ranges`` of their recipes.
"""

import re

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score

import vagus
from vagus_sleep import _ranges

SEEDS = (0, 1, 2)


def copy_of(recordings):
    """From names such as sleep-accel/46343-mean-60, the data set and the copy."""
    codes, names = pd.factorize(recordings)
    return np.array([re.sub(r"\W(slp)?\d+[a-z]?-", " ", name, count=1) for name in names])[codes]


def kappas(predictions):
    truth, said = (
        pd.factorize(predictions[["truth", "prediction"]].to_numpy().ravel())[0].reshape(-1, 2).T
    )
    copies = copy_of(predictions["recording"])
    return pd.Series(
        {c: cohen_kappa_score(truth[copies == c], said[copies == c]) for c in np.unique(copies)}
    )


def coverage(needed):
    """How often a range held, with its shifts found on the other four fifths of the people."""
    part, held = pd.factorize(needed["subject"])[0] % 5, np.zeros(len(needed), bool)
    for at in range(5):
        shifts, own = _ranges.calibrated(needed[part != at]), needed[part == at]
        low, high = np.array([shifts[name] for name in own["name"]]).T
        held[part == at] = (low <= own["low"]) & (own["high"] <= high)
    return needed.assign(held=held)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "least"),
    [
        ("sleep-stages-model", (0.54, 0.48, 0.35, 0.45)),
        ("sleep-heart-rate-model", (0.56, 0.52, 0.40, 0.47)),
    ],
)
def test_kappa_and_ranges_at_every_density(data, recipe, least):
    runs = [vagus.run(recipe, data=data, set={"seed": seed}, jobs=0).predictions for seed in SEEDS]
    found = pd.concat(map(kappas, runs), axis=1)
    needed = _ranges.needed_shifts(runs[0])
    held = coverage(needed).groupby(["name", "subject"])["held"].mean().groupby("name").mean()
    print(
        found.assign(mean=found.mean(axis=1)).round(3), held, _ranges.calibrated(needed), sep="\n"
    )
    assert all(len(each) == 9 * 26773 + 2 * 10181 for each in runs)
    copies = ["as-read", "mean-60-no-movement", "sample-300-no-movement"]
    named = [*(f"sleep-accel {copy}" for copy in copies), "slpdb as-read"]
    assert (found.mean(axis=1)[named] >= list(least)).all()
    assert (held >= 0.85).all()


@pytest.mark.slow
def test_the_nights_as_recorded_are_all_scored_though_one_is_sparse(data):
    run = vagus.run("sleep-stages", data=data / "sleep-accel")
    epochs = run.predictions.query("variant == 'sleep-ensemble'")
    assert len(epochs) == 26773
    assert cohen_kappa_score(epochs["truth"], epochs["prediction"]) > 0.45
    assert run.findings["message"].str.contains("density 'minutes'").any()
