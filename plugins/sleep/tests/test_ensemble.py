import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_sleep import _network, _ranges

TASK = vagus.Task("classes", "stage", ("W", "NREM", "REM"))
SMALL = {"model": {"use": "logistic"}, "networks": 1, "steps": 60, "width": 8}


def nights(seed, spacings_s=(10, 10, 10, 60, 60, 60)):
    """The rate tells REM from the rest, and movement alone tells wake."""
    rng, count = np.random.default_rng(seed), len(spacings_s)
    stages, night = np.repeat(rng.integers(0, 3, 10 * count), 20), np.repeat(range(count), 200)
    levels = {
        "subject": night,
        "recording": night,
        "start_s": np.tile(np.arange(200) * 30.0, count),
    }
    columns = {
        "pulse_rate_level": 2 * (stages == 2) + rng.normal(size=len(stages)),
        "pulse_rate_spacing": np.log(np.repeat(spacings_s, 200)),
        "movement_size": 2 * (stages == 0) + rng.normal(size=len(stages)),
        "movement_walking": np.nan,
    }
    return pd.DataFrame(columns, pd.MultiIndex.from_frame(pd.DataFrame(levels))), stages


@pytest.fixture(scope="module")
def fitted():
    X, y = nights(0)
    step = vagus.make_step("sleep-ensemble", **SMALL)
    return step, vagus.Training(TASK, 0, X.index, y).fit(step, X, y)


def test_the_gradient_equals_finite_differences():
    rng, sizes = np.random.default_rng(0), (3, 4, 3)
    flat = rng.normal(0, 0.3, _network.weight_count(*sizes))
    night, targets, gradient = rng.normal(size=(40, 3)), rng.random((40, 3)), np.empty_like(flat)
    layers, slopes = _network.layers_of(flat, *sizes), _network.layers_of(gradient, *sizes)
    _network.backpropagate(layers, slopes, night, targets, np.ones((5, 4)))

    def loss(weights):
        return -(
            targets * np.log(_network.predict(_network.layers_of(weights, *sizes), night))
        ).sum()

    for way in rng.normal(size=(5, len(flat))):
        slope = (loss(flat + 1e-7 * way) - loss(flat - 1e-7 * way)) / 2e-7
        assert slope == pytest.approx(gradient @ way, rel=1e-4)


def test_it_uses_movement_and_does_without(fitted):
    X, y = nights(1)
    assert (fitted[1].predict(X) == y).mean() > 0.85
    still = fitted[1].predict(X.assign(movement_size=np.nan))
    assert ((still == 2) == (y == 2)).mean() > 0.85
    assert (still == y).mean() < 0.8


def test_walking_is_wake(fitted):
    X, y = nights(1)
    assert (fitted[1].predict(X.assign(movement_walking=1.0 * (y == 2)))[y == 2] == 0).all()


def test_a_density_that_training_lacked_is_a_warning_and_once_saved_an_error(fitted):
    (step, model), (X, y) = fitted, nights(1, [300])
    with pytest.warns(UserWarning, match="'minutes'.*a guess"):
        assert len(model.predict(X)) == len(y)
    with pytest.raises(vagus.VagusError, match="'minutes'"):
        step.restore(step.save(model)).predict(X)


def test_nights_are_independent_of_order_company_and_saving(fitted):
    (step, model), (X, _) = fitted, nights(1)
    X = X.drop(X.index[230:260])
    together, order = model.predict_proba(X), np.random.default_rng(0).permutation(len(X))
    np.testing.assert_allclose(model.predict_proba(X.iloc[200:370]), together[200:370])
    np.testing.assert_allclose(model.predict_proba(X.iloc[order]), together[order])
    state = step.save(model)
    np.testing.assert_allclose(step.restore(state).predict_proba(X), together, atol=1e-5)
    for key in state:
        with pytest.raises(vagus.VagusError, match="damaged"):
            step.restore({**state, key: [-1]})


def misjudged(seed, count):
    """Nights in which a model's log odds of wake are off by an amount of each night's own."""
    rng = np.random.default_rng(seed)
    odds = rng.normal(-1.5, 2, (count, 200))
    awake = rng.random(odds.shape) < 1 / (1 + np.exp(-odds - rng.normal(0, 0.7, (count, 1))))
    night, share = np.repeat(np.arange(count), 200).astype(str), 1 / (1 + np.exp(-odds.ravel()))
    return pd.DataFrame(
        {"subject": night, "recording": night, "start_s": np.tile(np.arange(200) * 30.0, count)}
        | {"truth": np.where(awake.ravel(), "W", "sleep"), "p_W": share, "p_sleep": 1 - share}
        | {"prediction": np.where(share > 0.5, "W", "sleep")}
    )


def test_ranges_hold_for_nine_new_nights_in_ten():
    shifts, new = _ranges.calibrated(_ranges.needed_shifts(misjudged(0, 100))), misjudged(1, 100)
    step = vagus.make_step("sleep-ensemble", ranges=shifts)
    found, scored = step.summarise(new), step.summarise(new.assign(prediction=new["truth"]))
    for name in ("total_sleep_min", "wake_after_onset_min"):
        ends = found[f"{name}_low"], found[f"{name}_high"]
        assert 0.84 < scored[name].between(*ends).mean() < 1
        assert found[name].between(*ends).all()
