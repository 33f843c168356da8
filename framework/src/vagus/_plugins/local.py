"""Steps made from a plain function or estimator, with or without a package."""

from __future__ import annotations

import copy
import importlib.util
import inspect
import os
import sys
import traceback
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import cloudpickle
import numpy as np

from vagus._contract import (
    BASES,
    REQUIRED,
    Extractor,
    FittedStep,
    Model,
    Preprocessor,
    Recording,
    Selector,
    Step,
    Task,
    Training,
    Windows,
    param,
)
from vagus._errors import VagusError, reason_of
from vagus._plugins.discovery import KnownStep, catalogue
from vagus._plugins.hooks import Declaration

_PLAIN = (bool, int, float, str, type(None))
# Parts of common estimators that skops does not trust unasked. They only hold or make numbers.
# Trees are not among them: a forged one can crash the process, so the user has to opt in.
_INERT_TYPES = (
    "numpy.dtype",
    "sklearn.calibration._CalibratedClassifier",
    "sklearn.calibration._SigmoidCalibration",
    "sklearn.feature_selection._univariate_selection.f_classif",
    "sklearn.feature_selection._univariate_selection.f_regression",
    "sklearn.neural_network._stochastic_optimizers.AdamOptimizer",
)


def _arguments(step: Any) -> dict[str, Any]:
    return {name: getattr(step, name) for name in step._keywords}


@attrs.frozen
class _Filter(Preprocessor):
    _wrapped: ClassVar[Any]

    signal: str = param("audio", "The signal to change.")

    def process(self, recording: Recording) -> Recording:
        signal = recording.signal(self.signal)
        changed = signal.map_valid(
            lambda samples: self._wrapped(samples.copy(), signal.rate_hz, **_arguments(self))
        )
        return recording.with_signals({self.signal: changed})


@attrs.frozen
class _Measure(Extractor):
    _wrapped: ClassVar[Any]
    _columns: ClassVar[tuple[str, ...]]

    signal: str = param("audio", "The signal to measure.")

    def columns(self) -> list[str]:
        return [f"{self.signal}_{name}" for name in self._columns]

    def extract(
        self, recording: Recording, windows: Windows, columns: Sequence[str]
    ) -> dict[str, Any]:
        signal = recording.signal(self.signal)
        table = np.full((len(self._columns), len(windows)), np.nan)
        for at, samples in enumerate(windows.cut(signal)):
            if len(samples) and np.isfinite(samples).all():
                found = self._wrapped(samples.copy(), signal.rate_hz, **_arguments(self))
                named = isinstance(found, Mapping)
                table[:, at] = [found[name] for name in self._columns] if named else found
        return dict(zip(self.columns(), np.where(np.isinf(table), np.nan, table), strict=True))


@attrs.frozen
class _Estimator(FittedStep):
    _wrapped: ClassVar[Any]
    _trusted: ClassVar[tuple[str, ...]]

    def build(self, training: Training) -> Any:
        estimator = copy.deepcopy(self._wrapped)
        return estimator.set_params(**_arguments(self)) if _arguments(self) else estimator

    def check(self, task: Task, subjects_per_class: Mapping[str, int]) -> Iterable[str]:
        tags = getattr(self._wrapped, "__sklearn_tags__", lambda: None)()
        kind = getattr(tags, "estimator_type", None)
        if kind == ("regressor" if task.kind == "classes" else "classifier"):
            yield f"It is a {kind}, and the target's kind is {task.kind}."

    def trusted_types(self) -> Iterable[str]:
        own = self._wrapped.get_params().values() if hasattr(self._wrapped, "get_params") else ()
        types = [type(part) for part in (self._wrapped, *own) if hasattr(part, "get_params")]
        names = (f"{each.__module__}.{each.__qualname__}" for each in types)
        return [*names, *_INERT_TYPES, *self._trusted]


@attrs.frozen
class StoredObject(Model, Selector):
    """Stands, in a saved model, for an estimator that was given as an object."""

    def trusted_types(self) -> Iterable[str]:
        return _INERT_TYPES


def as_step(
    thing: Any, *, columns: Sequence[str] | None = None, trusted_types: Sequence[str] = ()
) -> type[Step]:
    """Make a step's class from a function or a scikit-learn object, for a plugin to declare.

    Args:
        thing: A function of ``(samples, rate_hz)``, whose further arguments become parameters; an
            object with ``predict``, for a model; or any other estimator, for a selector.
        columns: With these, a function is an extractor: it gets each gapless window and returns
            their values, by name or in order. Without, it is a preprocessor: it gets each valid
            stretch and returns as many samples.
        trusted_types: Further types that a saved model may rebuild for an estimator.

    Returns:
        The class.

    Raises:
        VagusError: If ``thing`` is none of those.

    >>> Peak = vagus.as_step(lambda samples, rate_hz: samples.max(), columns=["peak"])
    >>> Peak(signal="ppg").columns()
    ['ppg_peak']
    """
    return _step_class(thing, columns, trusted_types, sys._getframe(1).f_globals["__name__"])


def step_of_object(estimator: Any) -> type[Step]:
    """The class for a scikit-learn object that stands in a recipe, less what it has learnt."""
    from sklearn.base import clone

    try:
        cloudpickle.dumps(unfitted := clone(estimator, safe=False))
    except Exception as error:
        why = reason_of(error)
        raise VagusError(
            f"{type(estimator).__name__} cannot be copied to workers. {why}"
        ) from error
    return _step_class(unfitted, None, (), __name__)


def _step_class(
    thing: Any, columns: Sequence[str] | None, trusted: Sequence[str], module: str
) -> type[Step]:
    if isinstance(thing, type):
        if issubclass(thing, Step):
            return thing
        thing = thing()
    bases: tuple[type, ...]
    if hasattr(thing, "fit") or hasattr(thing, "fit_resample"):
        bases, name = (_Estimator, Model if hasattr(thing, "predict") else Selector), type(thing)
        settings = thing.get_params(deep=False) if hasattr(thing, "get_params") else {}
        defaults = {
            key: value
            for key, value in settings.items()
            if isinstance(value, _PLAIN) and not hasattr(Model, key) and not key.startswith("_")
        }
        wrapped = thing
    elif callable(thing):
        bases, name = (_Filter if columns is None else _Measure,), thing
        defaults, wrapped = _keywords(thing), staticmethod(thing)
    else:
        raise VagusError(f"{thing!r} is no step, function or scikit-learn object.")
    title = getattr(name, "__name__", "step")
    body = {key: param(value, f"Passed to {title}.") for key, value in defaults.items()} | {
        "__module__": module,
        "__doc__": (inspect.getdoc(name) or f"Calls {title}.").partition("\n\n")[0],
        "__annotations__": dict.fromkeys(defaults, Any),
        "_wrapped": wrapped,
        "_keywords": tuple(defaults),
        "_columns": (columns,) if isinstance(columns, str) else tuple(columns or ()),
        "_trusted": tuple(trusted),
    }
    cls: type[Step] = attrs.frozen(type(f"{title}_step", bases, body))
    return cls


def _keywords(function: Callable[..., Any]) -> dict[str, Any]:
    arguments = list(inspect.signature(function).parameters.values())
    if len(arguments) < 2:
        raise VagusError(f"{function!r} must take (samples, rate_hz) and then its parameters.")
    return {
        each.name: REQUIRED if each.default is each.empty else each.default
        for each in arguments[2:]
        if each.kind not in (each.VAR_KEYWORD, each.VAR_POSITIONAL)
    }


def register(
    name: str,
    thing: Any,
    *,
    columns: Sequence[str] | None = None,
    trusted_types: Sequence[str] = (),
) -> None:
    """Let recipes in this process use a step under a ``name``, which replaces an earlier one.

    ``thing`` is a step's class, or with ``columns`` and ``trusted_types`` what ``as_step`` takes.

    Raises:
        VagusError: If an installed step has the name, or ``thing`` makes no step.

    >>> vagus.register("peak", lambda samples, rate_hz: samples.max(), columns=["peak"])
    >>> recording = vagus.Recording({"audio": vagus.Signal([1.0, 4.0], rate_hz=2)})
    >>> vagus.apply("peak", recording)["audio_peak"].tolist()
    [4.0]
    """
    caller = sys._getframe(1).f_globals.get("__name__", "__main__")
    cls = _step_class(thing, columns, trusted_types, caller)
    kind = next((kind for kind, base in BASES.items() if issubclass(cls, base)), None)
    if kind is None:
        raise VagusError(f"{cls.__name__} must derive from a kind of step, such as Extractor.")
    for known in catalogue().steps():
        if known.declaration.name == name and not known.local:
            raise VagusError(f"{known.plugin} has a step {name!r} already. Choose another name.")
    # Workers cannot import a file that was run by its path.
    for module in filter(None, map(sys.modules.get, {caller, cls.__module__} - {"__main__"})):
        if not module.__name__.startswith("vagus") or module.__name__.startswith(_FILE_MODULE):
            cloudpickle.register_pickle_by_value(module)
    summary = (cls.__doc__ or "").strip().partition("\n")[0].rstrip(".")
    catalogue().local[name] = KnownStep(kind, "local", Declaration(name, summary, ""), cls)


_FILE_MODULE = "vagus_local_"


def register_file(file: str | os.PathLike[str]) -> None:
    """Run a Python ``file`` that calls ``register``. No recipe or saved model can ask for this.

    Raises:
        VagusError: If the file is absent or fails. The message gives the line.

    >>> _ = Path("mine.py").write_text("import vagus; vagus.register('flip', lambda x, hz: -x)")
    >>> vagus.register_file("mine.py")
    >>> vagus.describe("flip").attrs["kind"]
    'preprocessor'
    """
    path = Path(file).resolve()
    spec = importlib.util.spec_from_file_location(_FILE_MODULE + path.stem, path)
    if not path.is_file() or spec is None:
        raise VagusError(f"There is no Python file {os.fspath(file)}.")
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    sys.path.append(str(path.parent))
    try:
        # Compiled afresh, since stale bytecode would not match the cache key.
        exec(compile(path.read_bytes(), path, "exec"), vars(module))
    except Exception as error:
        frames = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == str(path)]
        line = f", line {frames[-1].lineno}" if frames else ""
        raise VagusError(f"{os.fspath(file)}{line}: {reason_of(error)}") from error
