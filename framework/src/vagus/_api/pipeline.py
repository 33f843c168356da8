"""Extractors inside a scikit-learn pipeline."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from sklearn.base import BaseEstimator, TransformerMixin

from vagus._contract import Preprocessor, Recording, Signal
from vagus._errors import VagusError
from vagus._extract import read, run_chain
from vagus._learn import feature_frame
from vagus._recipe import Chain, features_from, locate, step_from


class FeatureTransformer(TransformerMixin, BaseEstimator):
    """Turns each recording into one row of features, in a scikit-learn pipeline.

    It learns nothing and uses no cache. Keeping subjects apart is the caller's job, as with
    ``GroupKFold``. ``X`` holds paths, ``Recording``s or arrays of samples; ``y`` and
    ``input_features`` are ignored. A step that does not suit a recording raises ``VagusError``.

    Args:
        features: Extractors, as names, tables of a recipe or step objects.
        preprocess: Preprocessors, likewise.
        rate_hz: The sampling rate of arrays.
        signal: The name that an array gets.

    >>> mean = {"use": "statistics", "columns": ["audio_mean"]}
    >>> FeatureTransformer([mean], rate_hz=2).fit_transform([[1.0, 3.0]])["audio_mean"].tolist()
    [2.0]
    """

    def __init__(
        self,
        features: Sequence[Any] = (),
        preprocess: Sequence[Any] = (),
        *,
        rate_hz: float | None = None,
        signal: str = "audio",
    ) -> None:
        self.features = features
        self.preprocess = preprocess
        self.rate_hz = rate_hz
        self.signal = signal

    def __sklearn_is_fitted__(self) -> bool:
        return True

    def fit(self, X: Any, y: Any = None) -> FeatureTransformer:
        """Check the steps."""
        self._chain()
        return self

    def transform(self, X: Iterable[Any]) -> pd.DataFrame:
        """A row of features for each recording."""
        chain = self._chain()
        given = X.to_numpy() if isinstance(X, pd.DataFrame) else X
        rows = [run_chain(chain, self._recording(each))[2] for each in given]
        columns = {name: np.concatenate([row[name] for row in rows]) for name in chain.names}
        numbers = [name for name, values in columns.items() if values.ndim == 1]
        matrix = np.array([columns.pop(name) for name in numbers]).reshape(-1, len(rows)).T
        index = X.index if isinstance(X, pd.Series | pd.DataFrame) else pd.RangeIndex(len(rows))
        return feature_frame(matrix, numbers, columns, index)[chain.names]

    def get_feature_names_out(self, input_features: Any = None) -> NDArray[np.object_]:
        """The columns' names."""
        return np.array(self._chain().names, dtype=object)

    def _chain(self) -> Chain:
        features, preprocess = (
            locate(steps if isinstance(steps, list | tuple) else [steps], Path.cwd())
            for steps in (self.features, self.preprocess)
        )
        steps = tuple(step_from(table, Preprocessor, "preprocess") for table in preprocess)
        return Chain(steps, None, tuple(map(features_from, features)))

    def _recording(self, given: Any) -> Recording:
        if isinstance(given, np.ndarray) and given.shape == (1,) and given.dtype.kind in "OU":
            given = given[0]
        if isinstance(given, Recording):
            return given
        if isinstance(given, str | os.PathLike):
            return read(given)
        if self.rate_hz is None:
            raise VagusError("Samples have no rate. Pass rate_hz to FeatureTransformer.")
        return Recording({self.signal: Signal(given, self.rate_hz)})
