"""mRMR beside fast-select and pymrmr, and a saved model's time for one row, on simulated tables."""

from functools import partial

import numpy as np
import pandas as pd

import vagus
from vagus_selection._mrmr import silenced
from vagus_timing import Absent, Budget, Ratio, cpu_seconds, installed, race

LEVELS = vagus.Task("ordinal", levels=(1.0, 2.0, 3.0, 4.0, 5.0))


def simulated(rows, columns=400):
    """Correlated features and five levels, like the sound quality bank."""
    rng = np.random.default_rng(0)
    causes = rng.normal(size=(rows, 20))
    values = causes @ rng.normal(size=(20, columns)) + 3 * rng.normal(size=(rows, columns))
    y = np.digitize(causes[:, :4].sum(axis=1), [-2, -0.6, 0.6, 2]) + 1.0
    index = pd.MultiIndex.from_arrays(
        [np.arange(rows), np.arange(rows), np.zeros(rows)],
        names=["subject", "recording", "start_s"],
    )
    X = pd.DataFrame(values, index=index).add_prefix("x")
    return X, y, vagus.Training(LEVELS, 0, index, y)


def mrmr_ratios(rows, count):
    X, y, training = simulated(rows)
    X = X.rank(pct=True).mul(5).pipe(np.ceil).astype(int)
    table = pd.concat([pd.Series(y.astype(int), X.index, name="level"), X], axis=1)
    step, states, levels = vagus.make_step("mrmr", count=count), X.to_numpy(), y.astype(int)

    def ours():
        return step.details(step.build(training).fit(X, y))["ranking"]["feature"].tolist()

    def by_fast_select(library):
        fitted = library.mRMR(count, "MID", backend="cpu").fit(states, levels)
        return X.columns[fitted.top_features_].tolist()

    def by_pymrmr(library):
        with silenced():
            return library.mRMR(table, "MID", count)

    work = f"mRMR, {count} of 400 columns, {rows} simulated rows of five states"
    ours()
    for name, rival, rounds, target in (
        ("fast-select", by_fast_select, 5, 10),
        ("pymrmr", by_pymrmr, 1, 100),
    ):
        if library := installed(name.replace("-", "_")):
            theirs = partial(rival, library)
            ours_s, theirs_s = race(ours, theirs, np.testing.assert_equal, rounds, rounds > 1)
            yield Ratio(work, ours_s, name, theirs_s, target)
        else:
            yield Absent(work, name)


def one_row(name, **settings):
    X, y, training = simulated(450, 15)
    step = vagus.make_step(name, **settings)
    saved, row = step.restore(step.save(training.fit(step, X, y))), X[:1]
    seconds = cpu_seconds(lambda: [saved.predict(row) for _ in range(50)]) / 50
    return Budget(f"One row through a saved {name}", 1000 * seconds, 2, "ms")


def measure(data):
    yield from mrmr_ratios(450, 20)
    yield one_row("random-forest", trees=300)
    yield one_row("svm")
