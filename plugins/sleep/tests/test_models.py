import itertools

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_sleep._sequence import forward_backward

TASK = vagus.Task("classes", "stage", ("W", "NREM", "REM"))


def nights(seed, count=6):
    rng = np.random.default_rng(seed)
    stages = np.repeat(rng.integers(0, 3, 10 * count), 20)
    night = np.repeat(np.arange(count), 200)
    index = pd.MultiIndex.from_arrays(
        [night, night, np.tile(np.arange(200) * 30.0, count)],
        names=["subject", "recording", "start_s"],
    )
    return pd.DataFrame(
        np.eye(3)[stages] + rng.normal(size=(len(stages), 3)), index, list("abc")
    ), stages


def fit(use, X, y, **parameters):
    step = vagus.make_step(use, **parameters)
    return step, vagus.Training(TASK, 0, X.index, y).fit(step, X, y)


def test_forward_backward_equals_summing_over_all_paths():
    rng = np.random.default_rng(0)
    likelihood, transitions = rng.random((5, 1, 3)), rng.dirichlet(np.ones(3), 3)
    start, expected = rng.dirichlet(np.ones(3)), np.zeros((5, 3))
    for path in itertools.product(range(3), repeat=5):
        odds = start[path[0]] * transitions[path[:-1], path[1:]].prod()
        expected[range(5), path] += odds * likelihood[range(5), 0, path].prod()
    found = forward_backward(likelihood, transitions, start)[:, 0]
    np.testing.assert_allclose(found, expected / expected.sum(axis=1, keepdims=True))


def test_decoding_beats_single_epochs():
    (X, y), (new, truth) = nights(0), nights(1)
    alone = fit("logistic", X, y)[1]
    whole = fit("sleep-sequence", X, y, model={"use": "logistic"}, evidence=1)[1]
    assert (alone.predict(new) == truth).mean() < 0.7 < 0.9 < (whole.predict(new) == truth).mean()


@pytest.mark.parametrize("use", ["sleep-sequence", "own-history"])
def test_nights_are_independent_of_order_company_and_saving(use):
    (X, y), (new, _) = nights(0), nights(1)
    step, fitted = fit(use, X, y, model={"use": "logistic"})
    new = new.drop(new.index[230:260])
    together = fitted.predict_proba(new)
    np.testing.assert_allclose(fitted.predict_proba(new.iloc[200:370]), together[200:370])
    order = np.random.default_rng(0).permutation(len(new))
    np.testing.assert_allclose(fitted.predict_proba(new.iloc[order]), together[order])
    np.testing.assert_allclose(step.restore(step.save(fitted)).predict_proba(new), together)
    with pytest.raises(vagus.VagusError, match="damaged"):
        step.restore({**step.save(fitted), "prior": [-1], "openings": "x"})


def test_repeated_rows_do_not_change_the_transitions():
    X, y = nights(0)
    again = np.concatenate([np.arange(len(y)), np.flatnonzero(y == 2)])
    once, twice = (
        fit("sleep-sequence", X.iloc[rows], y[rows], model={"use": "logistic"})[1]
        for rows in (slice(None), again)
    )
    np.testing.assert_array_equal(once.transitions, twice.transitions)


def test_own_history_equals_predicting_one_epoch_at_a_time():
    (X, y), (new, _) = nights(0), nights(1, count=1)
    fitted = fit("own-history", X, y, model={"use": "logistic"})[1]
    said = [fitted.openings.argmax()] * 2
    for row in range(len(new)):
        history = {"own_history_1": said[-1], "own_history_2": said[-2]}
        history["own_history_change"] = said[-1] - said[-2]
        said.append(fitted.estimator.predict(new.iloc[[row]].assign(**history))[0])
    assert fitted.predict(new).tolist() == said[2:]


@pytest.mark.parametrize("use", ["sleep-sequence", "own-history"])
def test_history_is_that_of_the_night_and_not_of_the_rows_a_sampler_kept(use):
    (X, y), kept = nights(0), slice(3, None, 25)  # further apart than a stage lasts
    step, whole = fit(use, X, y, model={"use": "logistic"})
    training = vagus.Training(TASK, 0, X.index[kept], y[kept], unsampled=pd.Series(y, X.index))
    sampled = training.fit(step, X.iloc[kept], y[kept])
    for name, value in whole.state().items():
        if name != "prior":
            np.testing.assert_array_equal(sampled.state()[name], value)
    if use == "own-history":
        last = np.repeat([0.0, 2.0], 100)
        history = {"own_history_1": last, "own_history_2": last, "own_history_change": 0.0}
        assert (sampled.estimator.predict(X.iloc[:200].assign(**history)) == last).mean() > 0.8
