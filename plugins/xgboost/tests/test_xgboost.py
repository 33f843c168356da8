import json
import sys

import numpy as np
import pandas as pd
import pytest
import xgboost

import vagus

ROWS = pd.MultiIndex.from_product(
    [range(30), [0], range(5)], names=["subject", "recording", "start_s"]
)
NOISE = np.random.default_rng(0).normal(size=(150, 4))
X = pd.DataFrame(
    np.where(NOISE > 1.2, np.nan, NOISE), index=ROWS, columns=["a[1]", "b<2", "c", "d"]
)
SUM = NOISE[:, 0] + NOISE[:, 1]
TARGETS = {
    "number": 50 + 10 * SUM,
    "two": (SUM > 1).astype(int),
    "three": np.digitize(SUM, [-1, 0.5]),
    "absent class": 2 * (SUM > 0),
    "one class": np.ones(150, int),
}


def fit(y, weights=None, **settings):
    step = vagus.make_step("xgboost", **{"trees": 10} | settings)
    task = vagus.Task("continuous") if y.dtype.kind == "f" else vagus.Task("classes")
    return vagus.Training(task, 0, ROWS, y).fit(step, X, y, weights)


def outputs(model, table=X):
    return getattr(model, "predict_proba", model.predict)(table)


@pytest.mark.parametrize("target", TARGETS)
def test_the_saved_model_gives_the_same_numbers(target):
    model = fit(TARGETS[target])
    restored = model.step.restore(model.step.save(model.step.restore(model.step.save(model))))
    assert np.allclose(outputs(restored), outputs(model), rtol=1e-6, atol=1e-7)
    assert np.isclose(restored.predict(X), TARGETS[target], rtol=0.1).mean() > 0.9
    assert len(model.predict(X[:0])) == len(restored.predict(X[:0])) == 0


@pytest.mark.parametrize("target", ["number", "two", "three"])
def test_the_defaults_are_the_librarys(target):
    y = TARGETS[target]
    peer = (xgboost.XGBRegressor if target == "number" else xgboost.XGBClassifier)(n_jobs=1)
    expected = outputs(peer.fit(X.to_numpy(), y), X.to_numpy())
    assert np.allclose(outputs(fit(y, trees=100)), expected, atol=1e-5)


def test_the_library_opens_the_saved_document():
    model = fit(TARGETS["number"])
    booster = xgboost.Booster(model_file=bytearray(model.step.save(model)["json"]))
    assert np.array_equal(booster.inplace_predict(X.to_numpy()), model.predict(X))


def test_balanced_equals_class_weights():
    y = TARGETS["two"]
    assert np.allclose(outputs(fit(y, balanced=True)), outputs(fit(y, 1 / np.bincount(y)[y])))
    assert outputs(fit(y, balanced=True))[:, 1].mean() > outputs(fit(y))[:, 1].mean()


def test_early_stopping_ends_soon_on_noise():
    y = np.random.default_rng(1).normal(size=30).repeat(5)
    assert fit(y, trees=100, early_stopping=True).trees.num_boosted_rounds() < 10


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("left_children", 0),
        ("left_children", 10**6),
        ("right_children", -(10**6)),
        ("right_children", 10**30),
        ("split_indices", 4),
        ("split_indices", -1),
        ("split_conditions", "x"),
        ("default_left", [1, 2]),
    ],
)
def test_a_tampered_tree_is_refused(field, value):
    model = fit(TARGETS["three"])
    state = model.step.save(model)
    document = json.loads(state["json"].tobytes())
    document["learner"]["gradient_booster"]["model"]["trees"][1][field][0] = value
    with pytest.raises(vagus.VagusError, match="damaged"):
        model.step.restore(state | {"json": np.frombuffer(json.dumps(document).encode(), np.uint8)})


@pytest.mark.parametrize("junk", [None, 3, [None], np.frombuffer(b"[" * 100_000, np.uint8)])
@pytest.mark.parametrize("key", ["json", "columns", "labels"])
def test_a_damaged_state_is_refused(key, junk):
    model = fit(TARGETS["two"])
    with pytest.raises(vagus.VagusError, match="damaged"):
        model.step.restore(model.step.save(model) | {key: junk})


def test_on_macos_without_libomp_check_says_what_to_install(monkeypatch, tmp_path):
    (tmp_path / "xgboost.py").write_text("raise ValueError('libxgboost.dylib could not be loaded')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "xgboost")
    step = vagus.make_step("xgboost")
    monkeypatch.setattr(sys, "platform", "darwin")
    (fault,) = step.check(vagus.Task("continuous"), {})
    assert "brew install libomp" in fault
