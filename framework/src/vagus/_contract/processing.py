"""The steps that work on one recording and never see a label."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping, Sequence
from types import ModuleType
from typing import Literal

import attrs
from numpy.typing import ArrayLike

from vagus._contract.signals import Recording, Windows
from vagus._contract.step import Step
from vagus._errors import VagusError

Rates = Mapping[str, float | None]
"""What a recording holds at some point: each signal's rate in Hz, and None for events."""

Engine = Literal["fast", "reference"]
"""Our own kernel, or the library that it is tested against."""


def reference_library(module: str, install: str = "") -> ModuleType:
    """Import and return what ``engine = "reference"`` needs, or say how to install it.

    Call it in the step's ``check`` too, so that ``vagus check`` reports an absent library.

    Args:
        module: The name to import, which may be dotted.
        install: The command that installs it, if pip does not know it by that name.

    Raises:
        VagusError: It is not installed.

    >>> vagus.reference_library("numpy.fft").rfft([1, 1]).real.tolist()
    [2.0, 0.0]
    """
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package = module.partition(".")[0]
        command = install or f"pip install {package}"
        raise VagusError(
            f'engine = "reference" needs {package}. Install it with `{command}`.'
        ) from error


@attrs.frozen
class RecordingStep(Step):
    """What preprocessors and extractors tell ``check``."""

    def needs(self) -> Sequence[str]:
        """Names of the signals and events it reads. By default, its parameter ``signal``."""
        signal = getattr(self, "signal", None)
        return (signal,) if isinstance(signal, str) else ()

    def check(self, rates_hz: Rates) -> Iterable[str]:
        """Yield a sentence for each fault, such as a band above half the sampling rate.

        Called before any computing and again for each recording, once ``needs`` is met.
        ``rates_hz`` has each signal's rate at that point of the chain, and None for events.
        """
        return ()


@attrs.frozen
class Preprocessor(RecordingStep):
    """Recording in, recording out, with named signals or events added or replaced.

    >>> @attrs.frozen
    ... class Rectify(vagus.Preprocessor):
    ...     signal: str = vagus.param("audio", "The signal to change.")
    ...
    ...     def process(self, recording):
    ...         changed = recording.signal(self.signal).map_valid(np.abs)
    ...         return recording.with_signals({self.signal: changed})
    >>> recording = vagus.Recording({"audio": vagus.Signal([-1, 2], rate_hz=4000)})
    >>> Rectify().process(recording).signal("audio").samples.tolist()
    [1.0, 2.0]
    """

    def provides(self, rates_hz: Rates) -> Rates:
        """The signals and events that it adds to ``rates_hz`` or gives another rate, likewise."""
        return {}

    def process(self, recording: Recording) -> Recording:
        """Return the changed ``recording``, made with its ``with_`` methods.

        Raises:
            VagusError: It cannot be processed. A run skips it, and gives this as the reason.
        """
        raise NotImplementedError


@attrs.frozen
class Extractor(RecordingStep):
    """A whole recording and its windows in, named columns out.

    >>> @attrs.frozen
    ... class Peak(vagus.Extractor):
    ...     signal: str = vagus.param("audio", "The signal to measure.")
    ...
    ...     def columns(self):
    ...         return [f"{self.signal}_peak"]
    ...
    ...     def extract(self, recording, windows, columns):
    ...         cuts = windows.cut(recording.signal(self.signal))
    ...         return {f"{self.signal}_peak": [float(cut.max()) for cut in cuts]}
    >>> recording = vagus.Recording({"audio": vagus.Signal([1, 3, 2, np.nan], rate_hz=2)})
    >>> Peak().extract(recording, vagus.Windows([0, 1], length_s=1), Peak().columns())
    {'audio_peak': [3.0, nan]}
    """

    def columns(self) -> Sequence[str]:
        """Every column's name, which depends on the parameters alone.

        Begin each with the signal's name, as in ``audio_mfcc1_mean``, so that one recipe can
        use the step on several signals.
        """
        raise NotImplementedError

    def extract(
        self, recording: Recording, windows: Windows, columns: Sequence[str]
    ) -> Mapping[str, ArrayLike]:
        """Compute features of each window.

        Args:
            recording: As the preprocessors left it, without annotations.
            windows: The spans that become rows.
            columns: The names asked for, which may be only some of ``columns()``.

        Returns:
            For each name, one value per window. What cannot be computed is NaN. A column for a
            network has further axes, of one shape for all recordings. Columns that were not asked
            for are dropped.
        """
        raise NotImplementedError
