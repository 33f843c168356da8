"""What an accelerometer tells: when the night is, and which epochs are shaken."""

from collections.abc import Iterable, Sequence

import attrs
import numpy as np
import scipy
from numpy.typing import NDArray

import vagus

_G_PER_UNIT = {"g": 1.0, "mg": 1e-3} | dict.fromkeys(("m/s2", "m/s^2", "m/s²"), 1 / 9.80665)


def whole_epochs(recording: vagus.Recording, epoch_s: float) -> vagus.Windows:
    """Epochs that cover the recording from its start."""
    return vagus.Windows(np.arange(recording.start_s, recording.end_s, epoch_s), epoch_s)


@attrs.frozen
class _MovementStep(vagus.Preprocessor):
    axes: tuple[str, ...] = vagus.param(
        ("acc_x", "acc_y", "acc_z"), "The accelerometer's signals, in g, mg or m/s²."
    )
    threshold_g: float = vagus.param(
        0.05, "An epoch moves if, in any second, acceleration varies by more (RMS).", above=0
    )
    epoch_s: float = vagus.param(30.0, "Length of an epoch.", at_least=1)
    optional: bool = vagus.param(False, "Use the axes that there are, and do nothing without any.")

    def needs(self) -> Sequence[str]:
        return () if self.optional else self.axes

    def _axes(self, rates_hz: vagus.Rates) -> list[str]:
        return [axis for axis in self.axes if axis in rates_hz or not self.optional]

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        if not self.axes:
            yield "axes is empty. Name at least one signal of the accelerometer."
        for axis in self._axes(rates_hz):
            if (rates_hz[axis] or 0) < 2:
                yield f"{axis!r} must be a signal sampled at 2 Hz or more."

    def _movement(self, recording: vagus.Recording, epochs: vagus.Windows) -> NDArray[np.float64]:
        """Each epoch's largest movement in a second, in g; NaN without valid samples."""
        seconds = whole_epochs(recording, 1.0)
        variance = np.zeros(len(seconds))
        for axis in self._axes(recording.rates_hz):
            signal = recording.signal(axis)
            scale = _G_PER_UNIT.get((signal.unit or "g").casefold().replace(" ", ""))
            if scale is None:
                raise vagus.VagusError(f"{axis!r} is in {signal.unit!r}, not in g, mg or m/s².")
            variance += scale**2 * np.array(
                [np.var(x, axis=0).sum() if len(x) > 1 else np.nan for x in seconds.cut(signal)]
            )
        each = vagus.Signal(np.sqrt(variance), 1.0, start_s=recording.start_s)
        return np.array([np.fmax.reduce(part, initial=np.nan) for part in epochs.cut(each)])

    def _noted(self, recording: vagus.Recording) -> vagus.Recording:
        if any(recording.signal(axis).unit is None for axis in self._axes(recording.rates_hz)):
            return recording.with_note("The accelerometer has no unit, and was taken to be in g.")
        return recording


@attrs.frozen
class RejectMovement(_MovementStep):
    """Mark epochs with strong movement as unusable. They keep their place in time.

    Movement is the spread of acceleration within a second, so gravity and posture do not count.
    The thesis does not give its threshold.
    """

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        if not self._axes(recording.rates_hz):
            return recording
        epochs = whole_epochs(recording, self.epoch_s)
        moving = self._movement(recording, epochs) > self.threshold_g
        spans_s = np.column_stack([epochs.start_s, epochs.end_s])[moving]
        return self._noted(recording).with_unusable(spans_s, "movement")


@attrs.frozen
class NightBounds(_MovementStep):
    """Confine the recording to the night: from the first long stillness to the end of the last.

    Stillness spans that hours of activity part from the main one, such as a nap, are left out.
    The night is also given as the events ``night``. A device on a table is still too.
    """

    still_min: float = vagus.param(10.0, "How long a stillness must last.", above=0)
    max_break_min: float = vagus.param(60.0, "A longer time of activity ends the night.", above=0)

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {"night": None} if self._axes(rates_hz) else {}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        if not self._axes(recording.rates_hz):
            return recording
        epochs = whole_epochs(recording, self.epoch_s)
        quiet = self._movement(recording, epochs) <= self.threshold_g
        least = max(1, round(self.still_min * 60 / self.epoch_s))
        still = np.flatnonzero(scipy.ndimage.binary_opening(quiet, np.ones(least, bool)))
        if not len(still):
            raise vagus.VagusError(
                f"The accelerometer is never still for {self.still_min:g} minutes, so there is no "
                "night. Lower still_min, or raise threshold_g."
            )
        breaks = np.flatnonzero(np.diff(still) * self.epoch_s > self.max_break_min * 60)
        night = max(np.split(still, breaks + 1), key=len)
        start_s, end_s = epochs.start_s[night[0]], min(epochs.end_s[night[-1]], recording.end_s)
        events = {"night": vagus.Events([start_s], end_s - start_s, "night")}
        return self._noted(recording).with_events(events).with_span(start_s, end_s)
