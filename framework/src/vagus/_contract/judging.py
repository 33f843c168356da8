"""The four sorts of evaluator: splitters, searches, scorers and audits."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Protocol

import attrs

from vagus._contract.learning import Task
from vagus._contract.signals import Recording
from vagus._contract.step import Step

if TYPE_CHECKING:
    import pandas as pd
    from numpy.typing import NDArray


@attrs.frozen(eq=False)
class Fold:
    """One split of the units that a ``Splitter`` was given.

    Attributes:
        train: Positions of the units to fit on.
        test: Positions of the units to predict. No unit is tested twice in one repeat.
        name: For tables and messages, such as the site that is left out.
        repeat: Which round of a repeated cross-validation it belongs to, from 0.

    >>> vagus.Fold(train=[0, 1], test=[2], name="site B").test
    [2]
    """

    train: Sequence[int] | NDArray[Any]
    test: Sequence[int] | NDArray[Any]
    name: str = attrs.field(default="", kw_only=True)
    repeat: int = attrs.field(default=0, kw_only=True)


@attrs.frozen
class Finding:
    """Something a reader of the result must know.

    Attributes:
        kind: Such as ``leak``, ``shortcut``, ``duplicate``, ``selection`` or ``note``.
        message: Plain sentences.

    >>> vagus.Finding("shortcut", "Age alone predicts as well as the sound.").kind
    'shortcut'
    """

    kind: str
    message: str


@attrs.frozen(kw_only=True)
class Variant:
    """One set of predictions in a run.

    Attributes:
        name: Its value in the column ``variant``.
        method: The recipe's variant or the baseline, without the setting.
        setting: Empty for one data set; else one's name, ``pooled`` or ``first->second``.
        level: Its headline level: ``window``, ``recording`` or ``subject``.
        leaks: The allowed leaks that its numbers rest on.
        steps: Each step's ``kind``, ``use``, ``summary``, ``citation`` and ``parameters``.

    >>> vagus.Variant(name="baseline:age", method="baseline:age").is_baseline
    True
    """

    name: str
    method: str
    setting: str = ""
    level: str = "subject"
    leaks: tuple[str, ...] = ()
    steps: tuple[Mapping[str, Any], ...] = ()

    @property
    def is_baseline(self) -> bool:
        """Whether it is there for comparison only."""
        return self.name.startswith("baseline:")


class Study(Protocol):
    """A run whose folds are done, as scorers and audits see it.

    Labels in all its tables are class names or numbers. ``cohort`` has a row for each listed
    recording: ``recording``, ``subject``, ``group``, ``dataset``, ``truth`` (missing if it
    varies within the recording), ``duplicate_of``, and the labels and ``covariates``, among
    which are ``duration_s`` and ``native_rate_hz``. Subjects that share a duplicate recording
    share a ``group``. ``tables`` are written to the run folder; add to them freely.

    Its methods take a ``variant`` by name, and a ``level`` of ``window``, ``recording`` or
    ``subject``. This audit scores each variant by recording:

    >>> @attrs.frozen
    ... class ByRecording(vagus.Audit):
    ...     def review(self, study):
    ...         for variant in study.variants:
    ...             score = study.score(study.predictions(variant.name, "recording"))
    ...             yield vagus.Finding("note", f"By recording, {variant.name} has {score:.2f}.")
    >>> recipe = {
    ...     "data": {"use": "simulated-chest", "subjects": 15, "recordings": 1, "duration_s": 1},
    ...     "target": {"column": "diagnosis"},
    ...     "features": [{"use": "mfcc", "count": 2}],
    ...     "model": {"use": "lda"},
    ...     "audit": [ByRecording()],
    ... }
    >>> said = vagus.run(recipe, jobs=0).findings["message"]
    >>> any(message.startswith("By recording, lda has") for message in said)
    True
    """

    task: Task
    seed: int
    scorer: Scorer
    cohort: pd.DataFrame
    covariates: tuple[str, ...]
    variants: list[Variant]
    tables: dict[str, pd.DataFrame]

    def predictions(self, variant: str, level: str = "window") -> pd.DataFrame:
        """Held-out predictions in the form of ``predictions.csv``, aggregated to a level."""

    def levels(self, variant: str) -> list[str]:
        """The levels at which truth is single, from window to subject."""

    def rows(self, variant: str) -> pd.DataFrame:
        """The labelled, usable rows: ``subject``, ``recording``, ``start_s``, ``truth``."""

    def features(self, variant: str) -> pd.DataFrame:
        """The numeric features of those rows."""

    def folds(self, variant: str) -> list[Fold]:
        """The splits, as positions among those rows."""

    def load(self, recording: str) -> Recording:
        """The ``recording`` of this name as it was read, with its annotations."""

    def score(self, predictions: pd.DataFrame, metric: str | None = None) -> float:
        """One ``metric`` of ``predictions`` by the recipe's scorer; by default its main one."""

    def rerun(
        self, variant: str, *, splitter: Splitter | None = None, truth: Any = None
    ) -> pd.DataFrame:
        """Fit a variant again, with another ``splitter`` or another ``truth`` for its rows.

        The window predictions are returned and not recorded.
        """

    def aggregate(self, predictions: pd.DataFrame, level: str) -> pd.DataFrame:
        """Aggregate window ``predictions`` to a level by the recipe's rule."""

    def add(self, method: str, predictions: pd.DataFrame, *, like: str) -> Variant:
        """Record window ``predictions`` in the setting of the variant named ``like``.

        ``method`` names them, as in ``baseline:age``. If a subject has rows in two folds of one
        repeat, the variant that is returned is marked as leaking.
        """


@attrs.frozen(eq=False)
class FittedFold:
    """One fold's fitted chain, as an audit sees it in the worker.

    Attributes:
        task: What is predicted.
        seed: For whatever is random.
        folds: How many folds there are, so that an audit can share out its work.
        train: The features of the training rows.
        test: Those of the test rows.
        test_labels: One for each test row, coded as ``Task`` says.
        used: The columns that can reach the model.
        predict: Takes a frame like ``test``, and returns class probabilities or values.

    >>> rows = pd.DataFrame({"x": [1.0, 2.0]})
    >>> doubled = lambda frame: 2 * frame["x"].to_numpy()
    >>> task, labels = vagus.Task("continuous"), np.array([2.0, 5.0])
    >>> fold = vagus.FittedFold(task, 0, 5, rows, rows, labels, ("x",), doubled)
    >>> (fold.test_labels - fold.predict(fold.test)).tolist()
    [0.0, 1.0]
    """

    task: Task
    seed: int
    folds: int
    train: pd.DataFrame
    test: pd.DataFrame
    test_labels: NDArray[Any]
    used: tuple[str, ...]
    predict: Callable[[pd.DataFrame], NDArray[Any]]


@attrs.frozen
class Evaluator(Step):
    """Splits, metrics and audits. Derive from one of its four subclasses."""


@attrs.frozen
class Splitter(Evaluator):
    """Divides the cohort into folds, under ``[evaluate]``.

    >>> @attrs.frozen
    ... class BySite(vagus.Splitter):
    ...     def split(self, units, task, seed):
    ...         for site in units["site"].unique():
    ...             here = units["site"] == site
    ...             yield vagus.Fold(np.flatnonzero(~here), np.flatnonzero(here), name=site)
    >>> units = pd.DataFrame({"group": ["a", "b", "c"], "site": ["x", "x", "y"]})
    >>> [(f.name, f.test.tolist()) for f in BySite().split(units, vagus.Task("classes"), 0)]
    [('x', [0, 1]), ('y', [2])]
    """

    unit: ClassVar[Literal["recording", "row"]] = "recording"
    """What is dealt out. Splitting rows is a leak, which the recipe has to allow."""

    def split(self, units: pd.DataFrame, task: Task, seed: int) -> Iterable[Fold]:
        """Yield the folds.

        Keep each ``group`` on one side. The core refuses folds that share a subject, are empty
        or lose a class, and drops from training any duplicate of a test recording.

        Args:
            units: A table like ``Study.cohort``, whose ``truth`` is each unit's commonest label.
            task: What is predicted.
            seed: For whatever is random.
        """
        raise NotImplementedError


@attrs.frozen
class Search(Evaluator):
    """Proposes parameter values, under ``[tune]``.

    >>> @attrs.frozen
    ... class Ends(vagus.Search):
    ...     def search(self, space, loss, seed):
    ...         for end in (0, -1):
    ...             loss({key: values[end] for key, values in space.items()})
    >>> Ends().search({"model.c": [0.1, 1, 10]}, loss=print, seed=0)
    {'model.c': 0.1}
    {'model.c': 10}
    """

    def search(
        self, space: Mapping[str, Any], loss: Callable[[Mapping[str, Any]], float], seed: int
    ) -> None:
        """Try values as often as the search wants. The core keeps those of the lowest loss.

        Args:
            space: For each key a list, or a table of ``low``, ``high`` and optionally ``log``,
                whole numbers if both ends are.
            loss: Takes a value for each key, and runs the inner folds. It is infinite for values
                that fail.
            seed: For whatever is random.
        """
        raise NotImplementedError

    def check(self, space: Mapping[str, Any]) -> Iterable[str]:
        """Yield a sentence for each fault of ``space``."""
        return ()


@attrs.frozen
class Scorer(Evaluator):
    """Turns predictions into metrics, under ``[score]``.

    Its methods take held-out ``predictions`` in the form of ``predictions.csv``, and the ``task``.

    >>> @attrs.frozen
    ... class Worst(vagus.Scorer):
    ...     def metrics(self, task):
    ...         return {"worst_error": False}
    ...
    ...     def value(self, predictions, task, metric):
    ...         return float((predictions["truth"] - predictions["prediction"]).abs().max())
    ...
    ...     def score(self, predictions, task, seed):
    ...         worst = self.value(predictions, task, "worst_error")
    ...         return pd.DataFrame({"metric": ["worst_error"], "value": [worst]})
    >>> predictions = pd.DataFrame({"truth": [60, 80], "prediction": [62, 75]})
    >>> Worst().score(predictions, vagus.Task("continuous"), 0).to_dict("records")
    [{'metric': 'worst_error', 'value': 5.0}]
    """

    def metrics(self, task: Task) -> Mapping[str, bool]:
        """The metrics' names, the main one first, each with whether more is better."""
        raise NotImplementedError

    def value(self, predictions: pd.DataFrame, task: Task, metric: str) -> float:
        """One ``metric``, pooled and computed quickly, for tuning."""
        raise NotImplementedError

    def score(self, predictions: pd.DataFrame, task: Task, seed: int) -> pd.DataFrame:
        """Score one variant at one level: ``metric``, ``value``, ``low``, ``high``, and more.

        ``seed`` is for resampling, as in a bootstrap's interval.
        """
        raise NotImplementedError


@attrs.frozen
class Audit(Evaluator):
    """Looks for what else could explain a result, under ``[[audit]]``.

    >>> @attrs.frozen
    ... class FewPeople(vagus.Audit):
    ...     def review(self, study):
    ...         if (count := study.cohort["subject"].nunique()) < 30:
    ...             yield vagus.Finding("note", f"There are only {count} subjects.")
    >>> from types import SimpleNamespace
    >>> study = SimpleNamespace(cohort=pd.DataFrame({"subject": ["a", "a", "b"]}))
    >>> [finding.message for finding in FewPeople().review(study)]
    ['There are only 2 subjects.']
    """

    def probe(self, fold: FittedFold) -> Mapping[str, pd.DataFrame]:
        """Measure one ``fold`` of the first variant. ``Study.tables`` gathers the tables."""
        return {}

    def review(self, study: Study) -> Iterable[Finding]:
        """Add baselines and tables to ``study``, and yield findings."""
        return ()
