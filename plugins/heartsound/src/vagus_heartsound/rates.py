"""Heart and breathing rates, per minute, in windows of a sound. An unfounded rate is NaN."""

from __future__ import annotations

from typing import Literal

import numpy as np
import scipy

import vagus
from vagus_heartsound import envelopes, peaks, screening
from vagus_heartsound._emissions import Weights
from vagus_heartsound._filters import prominent_peaks
from vagus_heartsound.conditioning import (
    HEART_RATE_HZ,
    LUNG_RATE_HZ,
    Array,
    autocorrelation,
    heart_sound,
    is_flat,
    lung_sound,
    resample,
    spectrogram,
)
from vagus_heartsound.segmentation import (
    FRAME_HZ,
    PRESETS,
    STATES,
    Method,
    Segmentation,
    segment,
    tempo,
)

HeartMethod = Literal["convolution", "segmentation", "autocorrelation", "springer", "schmidt"]
BreathMethod = Literal["cycles", "peaks"]

BREATH_PRESETS = {"any": (7, 90), "newborn": (15, 100), "child": (12, 70), "adult": (7, 45)}
"""The slowest and fastest breathing sought, per minute."""

MIN_EVIDENCE = 0.35
"""The least mean log likelihood ratio of a segmentation that is believed."""

SURE_EVIDENCE = 0.52
"""The same where screening doubts the sound, as when a heart is heard between cries."""

_BREATH_HZ = 20
_BREATH_CONTEXT_S = 20


def from_chest(x: Array, rate_hz: float, starts_s: Array, length_s: float) -> Array:
    """Whether each window moves at all, and lies in some 8 s that may be a chest sound."""
    duration_s = len(x) / rate_hz
    blocks = np.array_split(x, max(1, round(duration_s / 8)))
    passed = np.array([screening.foreign(block, rate_hz) is None for block in blocks])
    block_of = ((starts_s + length_s / 2) / duration_s * len(blocks)).astype(int)
    moving = [
        np.mean(np.diff(x[round(start * rate_hz) : round((start + length_s) * rate_hz)]) == 0) < 0.9
        for start in starts_s
    ]
    return np.asarray(passed[np.minimum(block_of, len(blocks) - 1)] & np.array(moving, dtype=bool))


def _cycle_rate(marks_s: Array, start_s: float, end_s: float) -> float:
    """Cycles a minute, counting the part of each that lies in the window."""
    if len(marks_s) < 2:
        return np.nan
    ends_s = np.clip([start_s, end_s], marks_s[0], marks_s[-1])
    if ends_s[1] - ends_s[0] < (end_s - start_s) / 4:
        return np.nan
    first, last = np.interp(ends_s, marks_s, np.arange(len(marks_s)))
    return float(60 * (last - first) / (ends_s[1] - ends_s[0]))


def annotated_rates(annotation: vagus.Events, starts_s: Array, length_s: float) -> Array:
    """The true rate of each window that annotated heart states or breaths cover without a gap."""
    states = np.isin(annotation.label, STATES)
    events = annotation[states] if states.any() else annotation
    marks_s = (events.onset_s + events.duration_s / 2)[events.label == "S1"]
    marks_s = marks_s if states.any() else events.onset_s
    rates = np.full(len(starts_s), np.nan)
    breaks = (
        np.flatnonzero(events.onset_s[1:] - events.end_s[:-1] > (0.05 if states.any() else 1)) + 1
    )
    for stretch in np.split(np.arange(len(events)), breaks) if len(events) else ():
        first_s, last_s = events.onset_s[stretch[0]], events.end_s[stretch[-1]]
        inside = marks_s[(marks_s >= first_s) & (marks_s <= last_s)]
        for index in np.flatnonzero((starts_s >= first_s) & (starts_s + length_s <= last_s)):
            rates[index] = _cycle_rate(inside, starts_s[index], starts_s[index] + length_s)
    return rates


def evidence(found: Segmentation, starts_s: Array, length_s: float) -> Array:
    """The mean log likelihood ratio of a segmentation in each window."""
    total = np.concatenate([[0], np.cumsum(found.evidence)])
    edges = np.rint(FRAME_HZ * np.array([starts_s, starts_s + length_s])).astype(int)
    first, stop = np.clip(edges, 0, len(found.evidence))
    return np.asarray((total[stop] - total[first]) / np.maximum(stop - first, 1))


def heart_rates(
    x: Array,
    rate_hz: float,
    starts_s: Array,
    length_s: float = 3.0,
    method: HeartMethod = "segmentation",
    per_min: tuple[float, float] = PRESETS["any"],
    weights: Weights | None = None,
) -> Array:
    """The heart rate of each window, by one of the methods of the step ``heart-rate``."""
    rates = np.full(len(starts_s), np.nan)
    if is_flat(x) or not len(starts_s):
        return rates
    chest = from_chest(x, rate_hz, starts_s, length_s)
    if method in ("convolution", "segmentation"):
        emission: Method = "convolution" if method == "convolution" else "network"
        found = segment(x, rate_hz, emission, per_min, weights=weights)
        trains = found.centres_s(0), found.centres_s(2)
        needed = np.where(chest, MIN_EVIDENCE, SURE_EVIDENCE)
        for index in np.flatnonzero(evidence(found, starts_s, length_s) >= needed):
            span_s = starts_s[index], starts_s[index] + length_s
            rates[index] = np.mean([_cycle_rate(train, *span_s) for train in trains])
        return rates
    if method == "springer" or method == "schmidt":
        sound = resample(x, rate_hz, HEART_RATE_HZ)
        for index in np.flatnonzero(chest):
            window = sound[round(starts_s[index] * HEART_RATE_HZ) :][
                : round(length_s * HEART_RATE_HZ)
            ]
            found = segment(window, HEART_RATE_HZ, method, per_min, tracked=False, weights=weights)
            cycles_s = np.concatenate([np.diff(found.centres_s(state)) for state in (0, 2)])
            rates[index] = 60 / cycles_s.mean() if len(cycles_s) else np.nan
        return rates
    envelope = envelopes.homomorphic(heart_sound(x, rate_hz))
    for index in np.flatnonzero(chest):
        first = round(starts_s[index] * HEART_RATE_HZ)
        window = envelope[first : first + round(length_s * HEART_RATE_HZ)]
        cycle_s, _, height = tempo(window, HEART_RATE_HZ, per_min)
        if height >= 0.15:
            rates[index] = 60 / cycle_s
    return rates


def breath_bands(x: Array, rate_hz: float) -> Array:
    """Log power of five bands from 120 to 900 Hz at 20 Hz, without heart sounds and crackles."""
    power = spectrogram(lung_sound(x, rate_hz), 100, LUNG_RATE_HZ // _BREATH_HZ // 2)[:, :45]
    bands = np.add.reduceat(power, [6, 10, 15, 22, 32], axis=1)
    level = np.log(bands + 1e-4 * np.median(bands.sum(axis=1)) + 1e-9 * bands.mean() + 1e-300)
    smooth = np.array([scipy.ndimage.median_filter(band, 11, mode="reflect") for band in level.T])
    return np.asarray(smooth[:, ::2])


def breath_cycle(bands: Array, per_min: tuple[float, float]) -> tuple[float, float]:
    """The length in seconds of a breath, and the bands' autocorrelation at that lag."""
    limited = np.clip(bands, *np.quantile(bands, [0.03, 0.95], axis=1, keepdims=True))
    time = np.linspace(-1, 1, limited.shape[1])
    swings = limited - limited.mean(axis=1, keepdims=True)
    swings -= np.outer(swings @ time / (time @ time), time)
    swings -= scipy.ndimage.gaussian_filter1d(swings, 1.6 * _BREATH_HZ)
    a = autocorrelation(scipy.ndimage.gaussian_filter1d(swings, 1)).mean(axis=0)
    lags = prominent_peaks(a, 0.25)
    longest = min(60 * _BREATH_HZ / per_min[0], 0.7 * len(a))
    lags = lags[(lags >= 60 * _BREATH_HZ / per_min[1]) & (lags <= longest)]
    if not len(lags):
        return np.nan, np.nan
    heights = a[lags] / (1 - lags / len(a))
    # Two or three breaths match as well as one: take the shortest lag that divides the best.
    multiple = lags[heights.argmax()] / lags
    divides = np.abs(multiple - np.rint(multiple)) < 0.12 * np.rint(multiple)
    lag = lags[divides & (heights >= heights.max() - 0.15 * abs(heights.max()))][0]
    return lag / _BREATH_HZ, float(a[lag])


def breathing_rates(
    x: Array,
    rate_hz: float,
    starts_s: Array,
    length_s: float = 6.0,
    method: BreathMethod = "cycles",
    per_min: tuple[float, float] = BREATH_PRESETS["any"],
) -> Array:
    """The breathing rate of each window.

    ``peaks`` is the published count of peaks of the 300 to 450 Hz envelope. ``cycles`` finds the
    period in the surrounding 20 s, so that inspiration and expiration count as one breath.
    """
    rates = np.full(len(starts_s), np.nan)
    usable = np.flatnonzero(from_chest(x, rate_hz, starts_s, length_s))
    if not len(usable) or is_flat(x):
        return rates
    if method == "peaks":
        envelope = envelopes.breath_power(lung_sound(x, rate_hz))
        marks_s = peaks.breaths(envelope, LUNG_RATE_HZ, per_min[1])
        for index in usable:
            rates[index] = _cycle_rate(marks_s, starts_s[index], starts_s[index] + length_s)
        return rates
    bands = breath_bands(x, rate_hz)
    size = round(max(_BREATH_CONTEXT_S, length_s) * _BREATH_HZ)
    for index in usable:
        centre = round((starts_s[index] + length_s / 2) * _BREATH_HZ)
        first = max(0, min(centre - size // 2, bands.shape[1] - size))
        context = bands[:, first : first + size]
        cycle_s, height = breath_cycle(context, per_min)
        if not height >= 0.2:
            continue
        cycle = cycle_s * _BREATH_HZ
        loudness = scipy.ndimage.gaussian_filter1d(context.mean(axis=0), 0.12 * cycle)
        tops_s = (first + scipy.signal.find_peaks(loudness, distance=0.65 * cycle)[0]) / _BREATH_HZ
        counted = _cycle_rate(tops_s, starts_s[index], starts_s[index] + length_s)
        rates[index] = counted if abs(counted * cycle_s / 60 - 1) < 0.3 else 60 / cycle_s
    return rates
