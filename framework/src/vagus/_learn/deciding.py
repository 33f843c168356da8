"""From a model's output to a decision: calibration, and the operating point.

scikit-learn's CalibratedClassifierCV and TunedThresholdClassifierCV can split by subject, but
they then judge rows where a study judges people. So only its ROC curve is used here.
"""

from __future__ import annotations

from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._contract import Task
from vagus._errors import VagusError
from vagus._recipe import Threshold

Floats = NDArray[np.float64]

# Probabilities are kept this far from 0 and 1 before their logarithm is taken.
_TINY = 1e-6
# Standard deviations of the priors that draw a correction towards changing nothing: for the
# logarithm of the slope, for a bias, and for the summed effect of all features, in log odds.
_SLOPE_SD, _BIAS_SD, _FEATURES_SD = 0.75, 2.0, 1.0
_CANDIDATES = 512


def _floats(values: Any) -> Floats:
    return np.asarray(values, dtype=np.float64)


@attrs.frozen(eq=False)
class Correction:
    """An affine map of log probabilities or values, with a linear term in the model's inputs.

    Without that term, and with two classes, it is Platt's scaling.
    """

    slope: float = attrs.field(converter=float)
    bias: Floats = attrs.field(converter=_floats)
    centre: Floats = attrs.field(default=(), converter=_floats)
    weights: Floats = attrs.field(default=(), converter=_floats)

    def apply(self, output: Floats, inputs: pd.DataFrame) -> Floats:
        """Correct the probabilities or values that a model gave for these inputs."""
        scores = self.slope * _scores(output) + self.bias
        if self.weights.size:
            scores += np.nan_to_num(inputs.to_numpy(float) - self.centre) @ self.weights
        return scores[:, 0] if output.ndim == 1 else _softmax(scores)


def _scores(output: Floats) -> Floats:
    return output[:, None] if output.ndim == 1 else np.log(np.maximum(output, _TINY))


def _softmax(scores: Floats) -> Floats:
    odds = np.exp(scores - scores.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def subject_weights(subject: NDArray[Any]) -> Floats:
    """Row weights that sum to 1 for each subject, so that evidence is counted in people."""
    _, place, counts = np.unique(subject, return_inverse=True, return_counts=True)
    return np.asarray(1 / counts[place])


def fit_correction(
    output: Floats, truth: Floats, weights: Floats, inputs: pd.DataFrame | None = None
) -> Correction:
    """The most probable correction, given labelled rows that the model was not trained on."""
    from scipy.optimize import minimize

    scores, numbers = _scores(output), np.empty((len(output), 0))
    if inputs is not None:
        numbers = inputs.to_numpy(float)
    centre, scale = moments(numbers, weights)
    standard = np.nan_to_num((numbers - centre) / scale) / np.sqrt(max(numbers.shape[1], 1))
    width, origin, unit = scores.shape[1], 0.0, 1.0
    if output.ndim == 1:  # Values are fitted in units of their error, about their mean.
        origin = float(np.average(output, weights=weights))
        unit = float(np.sqrt(np.average((truth - output) ** 2, weights=weights))) or 1.0
        scores, wanted = (scores - origin) / unit, (truth[:, None] - origin) / unit
    else:
        wanted = np.eye(width)[truth.astype(int)]
    prior_sd = np.r_[_SLOPE_SD, [_BIAS_SD] * width, [_FEATURES_SD] * width * numbers.shape[1]]

    def loss(values: Floats) -> tuple[float, Floats]:
        slope, linear = np.exp(values[0]), values[1 + width :].reshape(-1, width)
        made = slope * scores + values[1 : 1 + width] + standard @ linear
        if output.ndim == 1:
            each = (made - wanted)[:, 0] ** 2 / 2
        else:
            made = _softmax(made)
            each = -np.log((made * wanted).sum(axis=1) + 1e-300)
        miss = (made - wanted) * weights[:, None]
        gradient = np.r_[slope * (miss * scores).sum(), miss.sum(0), (standard.T @ miss).ravel()]
        penalty = ((values / prior_sd) ** 2).sum() / 2
        return weights @ each + penalty, gradient + values / prior_sd**2

    best = minimize(loss, np.zeros(len(prior_sd)), jac=True, method="L-BFGS-B").x
    slope, linear = np.exp(best[0]), best[1 + width :].reshape(-1, width)
    linear = unit * linear / scale[:, None] / np.sqrt(max(numbers.shape[1], 1))
    return Correction(slope, unit * best[1 : 1 + width] + origin * (1 - slope), centre, linear)


def moments(numbers: NDArray[Any], weights: Floats) -> tuple[Floats, Floats]:
    """Each column's weighted mean and standard deviation, or 0 and 1 where it has none."""
    total = np.maximum(weights @ np.isfinite(numbers), 1e-300)
    mean = weights @ np.nan_to_num(numbers) / total
    deviation = np.sqrt(weights @ np.nan_to_num(numbers - mean) ** 2 / total)
    return mean, np.where(deviation > 1e-9 * np.abs(mean), deviation, 1.0)


def pick_thresholds(
    aim: Threshold, task: Task, output: Floats, truth: Floats, unit: NDArray[Any]
) -> tuple[float, ...]:
    """A threshold for each class: the prediction is the class with the highest ratio to its own.

    The probabilities of rows of one ``unit`` are averaged first, as they will be for the score.
    """
    if not aim.move:
        return ()
    if np.isin(output, (0, 1)).all():
        raise VagusError("[threshold] needs probabilities, and the model gives only classes.")
    means = pd.DataFrame(np.column_stack([output, truth])).groupby(unit).mean().to_numpy()
    output, labels = means[:, :-1], means[:, -1].round().astype(int)
    counts = np.bincount(labels, minlength=len(task.classes))
    if not counts.all():
        raise VagusError(f"No {task.classes[counts.argmin()]!r} is there to set a threshold on.")
    costs = (
        np.array([aim.costs.get(name, 1.0) for name in task.classes]) if aim.costs else 1 / counts
    )
    if len(task.classes) > 2:  # Bayes' rule, with the model's mean answer as its prior.
        thresholds = np.maximum(output.mean(axis=0), _TINY) / (counts * costs)
        return tuple((thresholds / thresholds.sum()).tolist())
    side = task.classes.index(str(task.positive))
    side = 1 - side if aim.specificity else side
    odds = _scores(output)[:, side] - _scores(output)[:, 1 - side]
    if wanted := aim.sensitivity or aim.specificity:
        cut = _for_recall(odds, labels == side, wanted)
    else:
        cut = _least_cost(odds, labels == side, costs[labels])
    threshold = float(1 / (1 + np.exp(-cut)))
    return (1 - threshold, threshold) if side else (threshold, 1 - threshold)


def _for_recall(odds: Floats, positive: NDArray[np.bool_], wanted: float) -> float:
    """Just below the highest cut that finds the wanted share of the positives."""
    from sklearn.metrics import roc_curve

    _, recall, cuts = roc_curve(positive, odds, drop_intermediate=False)
    at = int(np.argmax(recall >= wanted - 1e-9))
    return float(np.mean(np.r_[cuts, cuts[-1] - 1][at : at + 2]))


def _least_cost(odds: Floats, positive: NDArray[np.bool_], cost: Floats) -> float:
    """The cut with the least cost, with each score blurred so that no single person decides.

    The blur is a logistic kernel at Silverman's bandwidth for the spread within classes.
    """
    within = odds - np.where(positive, odds[positive].mean(), odds[~positive].mean())
    width = max(0.55 * 1.06 * within.std() * (len(odds) / 2) ** -0.2, 1e-3 * odds.std(), 1e-9)
    cuts, sign = np.linspace(odds.min() - width, odds.max() + width, _CANDIDATES), 2 * positive - 1
    totals = np.array([cost @ (1 - np.tanh(sign * (odds - cut) / (2 * width))) for cut in cuts])
    return float(np.median(cuts[totals <= totals.min() + 1e-12]))
