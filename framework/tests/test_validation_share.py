"""Tuning on one validation set in place of inner folds."""

import numpy as np
import pandas as pd
import pytest

import vagus

pytest.importorskip("vagus_files")
pytest.importorskip("vagus_evaluation")
pytest.importorskip("vagus_classic")


def test_each_trial_is_fitted_once_on_all_but_that_share(monkeypatch):
    from sklearn.svm import SVC

    sizes, fit = [], SVC.fit
    monkeypatch.setattr(
        SVC, "fit", lambda s, x, *a, **k: sizes.append(len(x)) or fit(s, x, *a, **k)
    )
    rows = {"subject": range(40), "label": ["a", "b"] * 20}
    table = pd.DataFrame(rows | {"x": np.random.default_rng(0).normal(size=40)})
    tune = {"use": "grid", "validation_share": 0.1, "space": {"model.c": [1, 2, 3]}}
    recipe = {"target": {"column": "label"}, "model": {"use": "svm"}, "tune": tune}
    vagus.train(recipe, data=table, jobs=0)
    assert sizes[:4] == [36, 36, 36, 40]
