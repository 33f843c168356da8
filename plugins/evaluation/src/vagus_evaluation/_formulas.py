"""Every metric, as a function of a tally's last axes. What is undefined is NaN."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial

import attrs
import numpy as np
from numpy.typing import ArrayLike

import vagus
from vagus_evaluation._tallies import Floats, class_names, positive_class

Costs = Mapping[str, Mapping[str, float]]

# Reyna et al. 2023, the PhysioNet Challenge 2022: how much a patient of each class counts.
_MURMUR_WEIGHTS = {"present": 5, "unknown": 3, "absent": 1}
_OUTCOME_WEIGHTS = {"abnormal": 5, "normal": 1}


@attrs.frozen
class Formula:
    """A metric: the tally that it reads, how, and whether more is better.

    ``ranked`` is the class of an AUROC of one class against the rest.
    """

    tally: str
    of: Callable[[Floats], Floats]
    more_is_better: bool = True
    ranked: int | None = None


def formulas(
    task: vagus.Task, costs: Costs | None = None, normal: str | None = None
) -> dict[str, Formula]:
    """The metrics of a task by name, the main one first."""
    if task.kind == "continuous":
        return _of_numbers()
    found = _of_classes(task, costs)
    if task.kind == "ordinal":
        numbers = _of_numbers()
        weighted = Formula("confusion", partial(kappa, quadratic=True))
        return {"mse": numbers["mse"]} | numbers | {"weighted_kappa": weighted} | found
    found |= {
        "auroc": Formula("ranks", binned_auroc),
        "brier": Formula("losses", partial(_mean_of, 1), False),
        "log_loss": Formula("losses", partial(_mean_of, 2), False),
        "calibration_error": Formula("calibration", calibration_error, False),
    }
    return found | _against_normal(task, normal) | _of_circor(task)


def _against_normal(task: vagus.Task, normal: str | None) -> dict[str, Formula]:
    """The scores of the lung sound challenges, if one class stands for a normal sound."""
    names = [name.casefold() for name in task.classes]
    if (wanted := (normal or "normal").casefold()) not in names:
        if normal is None:
            return {}
        hint = vagus.suggest(normal, task.classes)
        raise vagus.VagusError(f"score.normal is {normal!r}, no class of the target. {hint}")
    code = names.index(wanted)
    found = {
        "icbhi_score": Formula("confusion", partial(icbhi_score, code)),
        "sprsound_score": Formula("confusion", partial(sprsound_score, code)),
    }
    if len(names) > 2:
        found["abnormal_recall"] = Formula("confusion", partial(abnormal_recall, code))
        found["auroc_normal"] = Formula(
            "ranks", lambda ranks: binned_auroc(ranks[..., [code], :, :]), ranked=code
        )
    return found


def _of_circor(task: vagus.Task) -> dict[str, Formula]:
    weights = _OUTCOME_WEIGHTS if task.name.casefold() == "outcome" else _MURMUR_WEIGHTS
    if not all(name.casefold() in weights for name in task.classes):
        return {}
    of_class = np.array([[weights[name.casefold()]] for name in task.classes])
    return {"weighted_accuracy": Formula("confusion", lambda counts: accuracy(counts * of_class))}


def _of_numbers() -> dict[str, Formula]:
    return {
        "mae": Formula("errors", partial(_mean_of, 1), False),
        "mae_sd": Formula("errors", absolute_error_sd, False),
        "rmse": Formula("errors", lambda sums: np.sqrt(_mean_of(2, sums)), False),
        "mse": Formula("errors", partial(_mean_of, 2), False),
        "r2": Formula("errors", r2),
    }


def _of_classes(task: vagus.Task, costs: Costs | None) -> dict[str, Formula]:
    names = class_names(task)
    functions: dict[str, Callable[[Floats], Floats]] = {
        "balanced_accuracy": balanced_accuracy,
        "accuracy": accuracy,
        "kappa": kappa,
        "macro_f1": lambda counts: _mean_of_known(f1_scores(counts)),
        "weighted_f1": weighted_f1,
    }
    if task.kind == "classes":
        # Those of the positive class, or with more than two the mean of one against the rest.
        judged = [positive_class(task)] if len(names) == 2 else list(range(len(names)))
        functions |= {
            "sensitivity": partial(_over_classes, recalls, judged),
            "specificity": partial(_over_classes, specificities, judged),
            "precision": partial(_over_classes, precisions, judged),
        }
    for code, name in enumerate(names):
        functions[f"recall_{name}"] = partial(_over_classes, recalls, [code])
    if costs:
        functions["cost"] = partial(mean_cost, _cost_matrix(costs, names, task.members))
    for name in ("kappa", "macro_f1", "cost"):
        if name in functions:
            functions[f"balanced_test_{name}"] = partial(_on_balanced_test, functions[name])
    return {
        name: Formula("confusion", function, name not in ("cost", "balanced_test_cost"))
        for name, function in functions.items()
    }


def recalls(counts: Floats) -> Floats:
    """Share of each class that was found."""
    return _ratio(_hits(counts), counts.sum(-1))


def precisions(counts: Floats) -> Floats:
    """Share of each class's predictions that was right."""
    return _ratio(_hits(counts), counts.sum(-2))


def specificities(counts: Floats) -> Floats:
    """For each class, the share of the other classes' rows that was not given it."""
    others = counts.sum((-2, -1))[..., None] - counts.sum(-1)
    return 1 - _ratio(counts.sum(-2) - _hits(counts), others)


def f1_scores(counts: Floats) -> Floats:
    """Harmonic mean of each class's recall and precision."""
    return _ratio(2 * _hits(counts), counts.sum(-1) + counts.sum(-2))


def accuracy(counts: Floats) -> Floats:
    """Share of rows that are right."""
    return _ratio(_hits(counts).sum(-1), counts.sum((-2, -1)))


def balanced_accuracy(counts: Floats) -> Floats:
    """Mean recall of the classes that occur, of which there must be two."""
    return np.where(_has_two_classes(counts), _mean_of_known(recalls(counts)), np.nan)


def abnormal_recall(normal: int, counts: Floats) -> Floats:
    """The challenges' sensitivity: the share of all other rows that got exactly their class."""
    others = np.arange(counts.shape[-1]) != normal
    return _ratio(_hits(counts)[..., others].sum(-1), counts[..., others, :].sum((-2, -1)))


def icbhi_score(normal: int, counts: Floats) -> Floats:
    """Mean of that sensitivity and the recall of normal rows (Rocha et al. 2019)."""
    return (abnormal_recall(normal, counts) + recalls(counts)[..., normal]) / 2


def sprsound_score(normal: int, counts: Floats) -> Floats:
    """Mean of the arithmetic and harmonic means of the same two (Zhang et al. 2022)."""
    average = icbhi_score(normal, counts)
    product = abnormal_recall(normal, counts) * recalls(counts)[..., normal]
    return (average + product / np.where(average > 0, average, 1)) / 2


def weighted_f1(counts: Floats) -> Floats:
    """Mean F1 score, weighted by the size of each class."""
    return _ratio(np.nansum(f1_scores(counts) * counts.sum(-1), -1), counts.sum((-2, -1)))


def kappa(counts: Floats, quadratic: bool = False) -> Floats:
    """Cohen's kappa: one less the ratio of disagreement to that expected by chance."""
    positions = np.arange(counts.shape[-1])
    apart = np.subtract.outer(positions, positions)
    weights = apart**2 if quadratic else apart != 0
    observed = (counts * weights).sum((-2, -1)) * counts.sum((-2, -1))
    expected = (counts.sum(-1) @ weights * counts.sum(-2)).sum(-1)
    return np.where(_has_two_classes(counts), 1 - _ratio(observed, expected), np.nan)


def mean_cost(matrix: Floats, counts: Floats) -> Floats:
    """Cost for each row."""
    return _ratio((counts * matrix).sum((-2, -1)), counts.sum((-2, -1)))


def binned_auroc(ranks: Floats) -> Floats:
    """Chance that a class's own row outranks another, with rows of one bin tied."""
    others, cases = ranks[..., 0, :], ranks[..., 1, :]
    beaten = (cases * (others.cumsum(-1) - others / 2)).sum(-1)
    return _mean_of_known(_ratio(beaten, cases.sum(-1) * others.sum(-1)))


def calibration_error(bins: Floats) -> Floats:
    """Mean gap between stated probability and observed frequency."""
    return _ratio(np.abs(bins[..., 1, :]).sum(-1), bins[..., 0, :].sum(-1))


def absolute_error_sd(sums: Floats) -> Floats:
    """Standard deviation of the absolute errors, over n."""
    return np.sqrt(np.maximum(_mean_of(2, sums) - _mean_of(1, sums) ** 2, 0))


def r2(sums: Floats) -> Floats:
    """One less the ratio of the squared error to the variance of the truth."""
    variance = _mean_of(4, sums) - _mean_of(3, sums) ** 2
    beyond_rounding = variance > 1e-12 * _mean_of(4, sums)
    return 1 - _ratio(_mean_of(2, sums), np.where(beyond_rounding, variance, 0))


def _on_balanced_test(function: Callable[[Floats], Floats], counts: Floats) -> Floats:
    # What undersampling the test set gives on average, without discarding a row.
    return function(np.nan_to_num(_ratio(counts, counts.sum(-1, keepdims=True))))


def _cost_matrix(
    costs: Costs, names: tuple[str, ...], members: Mapping[str, tuple[str, ...]]
) -> Floats:
    """Between regrouped classes, a cost that is not given is the mean over their named labels."""
    given = {(a.casefold(), b.casefold()): c for a, row in costs.items() for b, c in row.items()}
    owner = {label.casefold(): name for name, labels in members.items() for label in labels}
    owner |= {name.casefold(): name for name in names}
    named: dict[str, set[str]] = {name: set() for name in names}
    for label in (*costs, *(label for row in costs.values() for label in row)):
        if (name := owner.get(label.casefold(), owner.get("*"))) is None:
            raise vagus.VagusError(
                f"score.costs names {label!r}, which is no class of the target, nor part of one. "
                + vagus.suggest(label, names)
            )
        named[name].add(label.casefold())

    def cost(actual: str, predicted: str) -> float:
        if (pair := (actual.casefold(), predicted.casefold())) in given or actual == predicted:
            return given.get(pair, 0.0)
        rows, columns = (named[e] - {e.casefold()} or {e.casefold()} for e in (actual, predicted))
        return float(np.mean([given.get((a, b), 1.0) for a in rows for b in columns]))

    return np.array([[cost(actual, predicted) for predicted in names] for actual in names])


def _over_classes(each: Callable[[Floats], Floats], codes: list[int], counts: Floats) -> Floats:
    return _mean_of_known(each(counts)[..., codes])


def _hits(counts: Floats) -> Floats:
    return np.diagonal(counts, axis1=-2, axis2=-1)


def _has_two_classes(counts: Floats) -> ArrayLike:
    return np.asarray((counts.sum(-1) > 1e-9).sum(-1) > 1)


def _mean_of(term: int, sums: Floats) -> Floats:
    return _ratio(sums[..., term], sums[..., 0])


def _mean_of_known(values: Floats) -> Floats:
    return _ratio(np.nansum(values, -1), np.isfinite(values).sum(-1))


def _ratio(top: ArrayLike, bottom: ArrayLike) -> Floats:
    divisor = np.asarray(bottom)
    return np.asarray(top / np.where(divisor > 0, divisor, np.nan))
