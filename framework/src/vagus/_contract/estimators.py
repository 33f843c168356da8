"""Keeping scikit-learn objects seeded, and their own validation apart by subject."""

from __future__ import annotations

import inspect
from typing import TYPE_CHECKING, Any

import numpy as np

from vagus._errors import VagusError

if TYPE_CHECKING:
    from vagus._contract.learning import Training


def prepare_estimator(estimator: Any, training: Training) -> Any:
    """Set ``random_state`` and ``cv`` throughout, and refuse validation on random rows."""
    if not hasattr(estimator, "get_params"):
        return estimator
    parts = {"": estimator} | {
        f"{key}__": part
        for key, part in estimator.get_params(deep=True).items()
        if hasattr(part, "get_params") and not isinstance(part, type)
    }
    changes: dict[str, Any] = {}
    for prefix, part in parts.items():
        own = part.get_params(deep=False)
        if "random_state" in own and own["random_state"] is None:
            changes[f"{prefix}random_state"] = training.seed
        if "cv" in own and not isinstance(own["cv"], str):
            in_pipeline = hasattr(estimator, "steps") and prefix.count("__") == 1
            if prefix and not in_pipeline:
                raise _random_rows(part, "a cv of its own inside another estimator")
            changes[f"{prefix}cv"] = _subject_cv(part, own["cv"], training)
        if type(part).__module__.startswith("sklearn."):
            if own.get("early_stopping") == "auto":
                changes[f"{prefix}early_stopping"] = False
            elif own.get("validation_fraction") and own.get(
                "early_stopping", own.get("n_iter_no_change")
            ):
                raise _random_rows(part, "early stopping")
            if own.get("probability") is True:
                raise _random_rows(part, "probability=True (CalibratedClassifierCV is fine)")
    if changes:
        estimator.set_params(**changes)
    return estimator


def fit_estimator(estimator: Any, features: Any, labels: Any, weights: Any = None) -> Any:
    """Fit a model, with row weights if there are any."""
    if weights is None:
        estimator.fit(features, labels)
        return estimator
    accepted = inspect.signature(estimator.fit).parameters.values()
    if not any(each.name == "sample_weight" or each.kind is each.VAR_KEYWORD for each in accepted):
        raise VagusError(
            f"{type(estimator).__name__} takes no row weights. Balance by sampling instead."
        )
    estimator.fit(features, labels, sample_weight=weights)
    return estimator


def _subject_cv(part: Any, cv: Any, training: Training) -> Any:
    if not isinstance(cv, list | tuple):
        return training.subject_splits(cv if isinstance(cv, int) else getattr(cv, "n_splits", 5))
    subjects = training.rows.get_level_values("subject").to_numpy()
    if any(np.intersect1d(subjects[train], subjects[test]).size for train, test in cv):
        raise _random_rows(part, "its cv")
    return cv


def _random_rows(part: Any, through: str) -> VagusError:
    return VagusError(
        f"{type(part).__name__} would validate on rows of the subjects it trains on, through "
        f"{through}. Turn that off, or validate on training.subject_splits()."
    )
