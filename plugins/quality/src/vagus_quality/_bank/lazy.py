"""A sound whose envelopes, spectra and features are computed when first asked for."""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterable, Mapping
from typing import Any, TypeVar

from vagus_heartsound.conditioning import Array
from vagus_heartsound.rates import BREATH_PRESETS
from vagus_heartsound.segmentation import PRESETS

Values = Mapping[str, Any]
_Function = TypeVar("_Function", bound=Callable[..., Any])

WORK: dict[str, Callable[[Sound], Any]] = {}
FAMILIES: list[str] = []


class Sound:
    """``sound[name]`` is a registered part, or the named values of a family.

    ``samples`` have no offset and a peak of 1, so that no feature depends on gain. ``filtered``
    is whether the reader says that they were band-passed.
    """

    def __init__(
        self,
        samples: Array,
        rate_hz: float,
        preset: str = "any",
        max_rate_hz: float = 4000,
        filtered: bool = False,
    ) -> None:
        centred = samples - samples.mean()
        self.samples = centred / abs(centred).max()
        self.rate_hz, self.max_rate_hz = rate_hz, max_rate_hz
        self.filtered = filtered
        self.duration_s = len(samples) / rate_hz
        self.per_min = {"heart": PRESETS[preset], "breath": BREATH_PRESETS[preset]}
        self._done: dict[str, Any] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._done:
            self._done[name] = WORK[name](self)
        return self._done[name]


def part(name: str, each: Iterable[str] = ()) -> Callable[[_Function], _Function]:
    """Register shared work. With ``each``, once for every choice, which fills the ``{}``."""

    def register(function: _Function) -> _Function:
        for choice in each or [""]:
            WORK[name.format(choice)] = functools.partial(function, choice) if choice else function
        return function

    return register


def family(prefix: str, each: Iterable[str] = ()) -> Callable[[_Function], _Function]:
    """Register a function that returns named values. Each becomes the feature ``prefix_name``."""

    def register(function: _Function) -> _Function:
        for choice in each or [""]:
            name = f"{prefix.format(choice)}:{function.__name__}"
            part(name, [choice])(function)
            FAMILIES.append(name)
        return function

    return register


def feature_name(family_name: str, key: str) -> str:
    """The name of one of a family's values."""
    return f"{family_name.partition(':')[0]}_{key}"
