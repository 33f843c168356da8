"""Movement in each epoch, from activity counts, steps or an accelerometer."""

from collections.abc import Mapping, Sequence

import attrs
import numpy as np
import scipy

import vagus
from vagus_sleep import _epochs
from vagus_sleep._smoothing import Array, around, floored_log

_SIGMA_S = 50.0  # the smoothing of the published counts that the shipped models learnt from
_LONGEST_SPAN_S = 330.0  # a count over a longer time does not say which epoch moved
_NOISE_G = 0.015  # breathing and the sensor's own noise stay below this
_G_PER_UNIT = {"g": 1.0, "mg": 1e-3} | dict.fromkeys(("m/s2", "m/s^2", "m/s²"), 1 / 9.80665)
_WALKING_A_MINUTE = 10.0
_WALKING_G = 0.05  # what reject-movement rejects for one second, kept up for a whole epoch
_MEASURES = ("size", "burst", "any", "since_small", "until_small", "since_large", "until_large")


def per_second(events: vagus.Events, windows: vagus.Windows) -> Array:
    """Each window's count for a second that was measured; NaN if none was."""
    if not len(events):
        return np.full(len(windows), np.nan)
    steps_s = np.diff(np.unique(events.onset_s))
    usual_s = float(np.median(steps_s)) if len(steps_s) else 60.0
    spans_s = np.where(events.duration_s > 0, events.duration_s, usual_s)
    keep = (spans_s <= _LONGEST_SPAN_S) & (events.value >= 0) & np.isfinite(events.value)
    if not keep.any():
        return np.full(len(windows), np.nan)
    onset_s, spans_s, counts = events.onset_s[keep], spans_s[keep], events.value[keep]
    edges_s = np.concatenate([onset_s, onset_s + spans_s])
    order = np.argsort(edges_s, kind="stable")

    def within(density: Array) -> Array:
        level = np.cumsum(np.concatenate([density, -density])[order])[:-1]
        total = np.concatenate([[0], np.cumsum(level * np.diff(edges_s[order]))])
        ends, starts = (
            np.interp(t, edges_s[order], total) for t in (windows.end_s, windows.start_s)
        )
        return np.asarray(np.maximum(ends - starts, 0))

    seconds = within(np.ones(len(counts)))
    return within(counts / spans_s) / np.where(seconds > 1e-3, seconds, np.nan)


def shaking(axes: Sequence[vagus.Signal], windows: vagus.Windows) -> Array:
    """Each window's mean spread of acceleration within a second, above the noise, in g."""
    start_s = windows.start_s[0]
    seconds = vagus.Windows(np.arange(start_s, windows.end_s[-1]), 1.0)
    variance = np.zeros(len(seconds))
    for axis in axes:
        scale = _G_PER_UNIT.get((axis.unit or "g").casefold().replace(" ", ""))
        if scale is None:
            raise vagus.VagusError(f"The accelerometer is in {axis.unit!r}, not g, mg or m/s².")
        for values in axis.samples.reshape(len(axis), -1).T.astype(float) * scale:
            variance += _epochs.mean(axis, values**2, seconds)
            variance -= _epochs.mean(axis, values, seconds) ** 2
    spread = np.sqrt(np.maximum(variance, 0))
    if np.isfinite(spread).any():
        spread = np.maximum(spread - max(_NOISE_G, 2 * np.nanmedian(spread)), 0)
    return _epochs.mean(vagus.Signal(spread, 1.0, start_s=start_s), spread, windows)


def _is_smoothed(counts: Array) -> bool:
    """Second differences have 3 times the power of the first in raw counts, and 0.5 in smoothed."""
    return bool(np.nansum(np.diff(counts, 2) ** 2) < np.nansum(np.diff(counts) ** 2))


def sharpened(smooth: Array, sigma: float, rounds: int = 150) -> Array:
    """Undo a Gaussian smoothing of sparse positive values, by Richardson and Lucy's iteration."""
    reach = int(np.ceil(4 * sigma))
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) / sigma) ** 2)

    def blurred(values: Array) -> Array:
        return np.asarray(scipy.ndimage.correlate1d(values, kernel / kernel.sum(), mode="constant"))

    valid, given = np.isfinite(smooth), np.nan_to_num(smooth)
    seen, found = blurred(valid.astype(float)) + 1e-12, given + 1e-9
    for _ in range(rounds):
        found = found * blurred(given / (blurred(found) + 1e-12)) / seen + 1e-12
    return np.where(valid, found, np.nan)


def measures(counts: Array, hop_s: float) -> dict[str, Array]:
    """Describe counts of any unit by their size beside the night's own mean."""
    if np.isfinite(counts).sum() < 3 or not np.nanmax(counts) > np.nanmin(counts):
        return {name: np.full(len(counts), np.nan) for name in _MEASURES}
    valid, sigma = np.isfinite(counts), _SIGMA_S / hop_s
    counts = np.maximum(counts - np.nanpercentile(counts, 25), 0)
    smooth = (
        counts if _is_smoothed(counts) else np.where(valid, around(counts, 2.355 * sigma), np.nan)
    )
    # Leaving out the largest keeps one walk from setting the scale of the whole night.
    usual = np.nanmean(np.minimum(smooth, np.nanpercentile(smooth, 98))) or np.nanmean(smooth)
    smooth = smooth / (usual or 1.0)
    burst = sharpened(smooth, sigma)
    found = {
        "size": floored_log(smooth, 0.1),
        "burst": floored_log(burst, 1.0),
        "any": burst / (burst + 0.2),
    }
    at = np.arange(len(counts))
    for name, least in (("small", 0.5), ("large", 10.0)):
        moves = np.concatenate([[0], at[burst > least], [len(at) - 1]])
        since = at - moves[np.searchsorted(moves, at, "right") - 1]
        for way, epochs in (("since", since), ("until", moves[np.searchsorted(moves, at)] - at)):
            found[f"{way}_{name}"] = np.where(valid, floored_log(epochs * hop_s / 60, 0.5), np.nan)
    return found


@attrs.frozen
class Movement(vagus.Extractor):
    """How much the sleeper moves, and how long ago and how soon; missing without a source.

    The source is an accelerometer, or else activity counts in any unit. Devices count in different
    ways, so sizes are relative to the night's own mean, and smoothed as in Walch et al. 2019.
    Steps show only walking, and their absence is no stillness: they give ``movement_walking``
    alone, which is 1 at ten steps a minute or more. So it is in an epoch that an accelerometer
    shows to be shaken by 0.05 g on average, however much the rest of the night moves.
    """

    events: str = vagus.param(
        "movement", "Counts as values, each over its duration; labelled 'steps' if they are steps."
    )
    axes: tuple[str, ...] = vagus.param(
        ("acc_x", "acc_y", "acc_z"), "The accelerometer's signals, in g, mg or m/s²."
    )

    def columns(self) -> Sequence[str]:
        return [f"movement_{name}" for name in (*_MEASURES, "walking")]

    def is_in(self, recording: vagus.Recording) -> bool:
        """Whether the recording has an accelerometer, or counts that vary."""
        events = recording.events.get(self.events, vagus.Events())
        usable = (events.label != "steps") & (events.duration_s <= _LONGEST_SPAN_S)
        usable &= (events.end_s >= recording.start_s) & (events.onset_s <= recording.end_s)
        return bool(self._axes(recording)) or len(np.unique(events.value[usable])) > 1

    def _axes(self, recording: vagus.Recording) -> list[vagus.Signal]:
        axes = [recording.signals[name] for name in self.axes if name in recording.signals]
        return [axis for axis in axes if axis.rate_hz >= 2 and len(axis)]

    def _counts(self, recording: vagus.Recording, windows: vagus.Windows) -> Array:
        if axes := self._axes(recording):
            return shaking(axes, windows)
        events = recording.events.get(self.events, vagus.Events())
        return per_second(events[events.label != "steps"], windows)

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        if not len(windows):
            return {column: np.empty(0) for column in columns}
        counts = self._counts(recording, windows)
        found = measures(counts, _epochs.hop_s(windows))
        events = recording.events.get(self.events, vagus.Events())
        steps = events[(events.label == "steps") & (events.duration_s <= _LONGEST_SPAN_S)]
        steps = vagus.Events(
            steps.onset_s, np.where(steps.duration_s > 0, steps.duration_s, 60), value=steps.value
        )
        pace = 60 * per_second(steps, windows)
        found["walking"] = np.where(np.isnan(pace), np.nan, pace >= _WALKING_A_MINUTE - 1e-6)
        if self._axes(recording):
            found["walking"] = np.where(counts > _WALKING_G, 1.0, found["walking"])
        return {f"movement_{name}": values for name, values in found.items()}
