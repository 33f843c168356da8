"""Finds recordings that are one signal at another gain, sign, rate, filter, encoding or length.

A signal is cut into octaves at whole powers of two in hertz, so every rate has the same bands.
Each band is whitened, which undoes gain and most of a filter, and only its phase is kept.
Keys made from the phases around the strongest peaks propose pairs and the lag between them, as
in audio fingerprinting. A pair is a copy if the phases agree at that lag and at no other, which
a steady rhythm or mains hum cannot do. The limits were set with ``tests/benchmarks/copies.py``.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vagus._contract import Signal

Sketch = Mapping[str, NDArray[Any]]

_HIGHEST_OCTAVE = 8  # 256 to 512 Hz: what lies above is the first to be lost in a copy
_FEWEST_PHASES, _MOST_PHASES = 32, 2**16  # in one band; the second bounds a sketch's size
_FINE = 8  # peaks are placed to this fraction of the time between two phases
_PEAKS = 200  # per band, or in a long one a peak for every 32 phases
_TAPS = 10 * np.r_[-7:0, 1:8]  # where a key reads two bits, in fine steps from its peak
_NEIGHBOURS = 8  # of those that share a key, each meets this many, so the work stays linear
_GUESSES = 2  # pairs with a single key in common that are checked, per recording
_PHASORS = np.r_[0, np.exp(2j * np.pi * np.arange(255) / 255)].astype(np.complex64)


def sketch(signal: Signal) -> dict[str, NDArray[Any]] | None:
    """What ``copies`` needs of a signal, or None if it is too short, flat or not a single trace.

    ``phases`` joins the bands, whose ``octaves`` and ``ends`` are given, with 0 where a band is
    silent. ``keys`` were found at ``times_s``.
    """
    if signal.samples.ndim != 1:
        return None
    valid = signal.valid
    if valid.sum() < 4 * _FEWEST_PHASES:
        return None
    samples = signal.samples
    if not valid.all():
        samples = np.interp(np.arange(len(samples)), np.flatnonzero(valid), samples[valid])
    duration_s = signal.duration_s
    highest = min(signal.rate_hz / 3, _MOST_PHASES / duration_s, 2.0**_HIGHEST_OCTAVE)
    octaves = np.arange(np.ceil(np.log2(_FEWEST_PHASES / duration_s)), np.log2(highest) + 1e-9)
    if not len(octaves) or samples.min() == samples.max():
        return None
    spectrum, bin_hz = _spectrum(samples, signal.rate_hz, 2 * highest)
    phases, keys, times_s = [], [], []
    for octave in octaves:
        band = _band(spectrum, bin_hz, 2**octave, duration_s)
        height = np.abs(band)
        # Without a floor, the ringing of a click or an edge would fill a silence with phases.
        heard = height > max(3e-3 * height.std(), 0.04 * np.quantile(height[::_FINE], 0.9))
        turns = np.angle(band[::_FINE]) / (2 * np.pi)
        phases.append(np.where(heard[::_FINE], 1 + np.rint(255 * turns) % 255, 0))
        peaks = _peaks(height)
        around = band[peaks[:, None] + _TAPS] * band[peaks, None].conj()
        bits = np.hstack([around.real > 0, around.imag > 0])
        keys.append(bits @ (16 << np.arange(bits.shape[1])) + int(octave) % 16)
        times_s.append(peaks / (_FINE * 2**octave))
    return {
        "octaves": octaves.astype(np.int8),
        "ends": np.cumsum([len(each) for each in phases]),
        "phases": np.concatenate(phases).astype(np.uint8),
        "keys": np.concatenate(keys).astype(np.uint32),
        "times_s": np.concatenate(times_s).astype(np.float32),
    }


def copies(sketches: Sequence[Sketch | None]) -> list[tuple[int, int]]:
    """The pairs of positions that hold the same signal, in order, each with the lower first.

    Among ten or more copies of one signal, some are joined only through the others.
    """
    known = {at: each for at, each in enumerate(sketches) if each is not None}
    if len(known) < 2:
        return []
    return sorted(
        (first, second)
        for first, second, lag_s in _candidates(known)
        if _is_copy(known[first], known[second], lag_s)
    )


def _fast_length(least: float) -> int:
    """A length of at least ``least`` that the FFT is quick at."""
    unit = 2 ** max(int(np.log2(least)) - 3, 0)
    return next(unit * each for each in (8, 9, 10, 12, 14, 15, 16) if unit * each >= least)


def _spectrum(samples: NDArray[Any], rate_hz: float, top_hz: float) -> tuple[NDArray[Any], float]:
    """The spectrum, true up to ``top_hz``, and the width of its bins in hertz."""
    step = max(int(rate_hz / (16 * top_hz)), 1)
    means = samples[: len(samples) // step * step].reshape(-1, step).mean(axis=1, dtype=float)
    # Differences and faded ends keep an offset or a drift from leaking into every band.
    slopes = np.diff(means, prepend=means[0])
    fade = np.sin(np.linspace(0, np.pi / 2, len(slopes) // 50 + 2)) ** 2
    slopes[: len(fade)] *= fade
    slopes[-len(fade) :] *= fade[::-1]
    length = _fast_length(len(slopes))
    return np.fft.rfft(slopes / (np.abs(slopes).max() or 1), length), rate_hz / step / length


def _band(spectrum: NDArray[Any], bin_hz: float, low_hz: float, duration_s: float) -> NDArray[Any]:
    """The whitened octave above ``low_hz``, moved down to 0 Hz, at ``_FINE * low_hz`` a second."""
    bins = np.arange(np.ceil(low_hz / bin_hz), 2 * low_hz / bin_hz).astype(int)
    part = np.where(bins < len(spectrum), spectrum.take(bins, mode="clip"), 0)
    place = bins * bin_hz / low_hz - 1
    blocks = int(np.clip(len(bins) // 24, 2, 12))
    power = np.bincount((place * blocks).astype(int).clip(0, blocks - 1), np.abs(part) ** 2)
    level = np.log(power + 1e-6 * power.max() + 1e-200)
    part *= np.exp(-np.interp(place * blocks - 0.5, np.arange(blocks), level) / 2)
    part *= np.sin(np.pi / 2 * np.minimum(4 * np.minimum(place, 1 - place), 1)) ** 2
    moved = np.zeros(_fast_length(_FINE * len(bins)), complex)
    middle = bins[len(bins) // 2]
    moved[bins - middle] = part
    times_s = np.arange(int(duration_s * low_hz * _FINE)) / (low_hz * _FINE)
    band = np.interp(times_s * bin_hz * len(moved), np.arange(len(moved)), np.fft.ifft(moved))
    return np.asarray(band * np.exp(2j * np.pi * (middle * bin_hz - 1.5 * low_hz) * times_s))


def _peaks(height: NDArray[Any]) -> NDArray[np.intp]:
    """The highest local maxima that have room for a key on both sides."""
    inner = height[1:-1]
    peaks = 1 + np.flatnonzero((inner > height[:-2]) & (inner >= height[2:]))
    peaks = peaks[(peaks >= _TAPS[-1]) & (peaks < len(height) - _TAPS[-1])]
    return np.asarray(peaks[np.argsort(-height[peaks])[: max(_PEAKS, len(height) // _FINE // 32)]])


def _candidates(sketches: Mapping[int, Sketch]) -> Iterator[tuple[int, int, float]]:
    """Pairs that share keys, with the lag in seconds on which most of those keys agree."""
    keys, times_s = (np.concatenate([s[k] for s in sketches.values()]) for k in ("keys", "times_s"))
    counts = [len(each["keys"]) for each in sketches.values()]
    owners = np.repeat(np.array(list(sketches), np.int32), counts)
    order = np.argsort(keys, kind="stable")
    keys = keys[order]
    found = []
    for gap in range(1, _NEIGHBOURS + 1):
        at = np.flatnonzero(keys[gap:] == keys[:-gap])
        found.append(np.stack([order[at], order[at + gap], keys[at] % 16]))
    one, other, band = np.hstack(found)
    apart = owners[one] != owners[other]
    one, other, band = one[apart], other[apart], band[apart]
    if not len(one):
        return
    top = np.zeros(max(sketches) + 1)
    top[list(sketches)] = [each["octaves"][-1] for each in sketches.values()]
    # A key's lowest four bits name its octave, which says how exact its time is.
    octave = top[owners[one]] - (top[owners[one]] - band) % 16
    pair = owners[one].astype(np.int64) * len(top) + owners[other]
    lag_s = times_s[one].astype(float) - times_s[other]
    order = np.lexsort((lag_s, pair))
    pair, lag_s, slack_s = pair[order], lag_s[order], 0.5 ** octave[order]
    agrees = (np.diff(pair) == 0) & (np.diff(lag_s) < np.minimum(slack_s[1:], slack_s[:-1]))
    starts = np.flatnonzero(np.r_[True, ~agrees])
    votes = np.diff(starts, append=len(pair))
    order = np.argsort(-votes, kind="stable")
    best = order[np.sort(np.unique(pair[starts[order]], return_index=True)[1])]
    checked = np.zeros(len(top), int)
    for at, count in zip(starts[best] + votes[best] // 2, votes[best], strict=True):
        first, second = divmod(int(pair[at]), len(top))
        fewer, more = sorted(checked[[first, second]])
        if more < _GUESSES or (count > 1 and fewer < 2 * _NEIGHBOURS):
            checked[[first, second]] += 1
            yield first, second, float(lag_s[at])


def _is_copy(first: Sketch, second: Sketch, lag_s: float) -> bool:
    """Whether one band agrees beyond doubt at this lag, and it or the others with some to spare."""
    ours, theirs = (
        dict(zip(s["octaves"].tolist(), np.split(s["phases"], s["ends"][:-1]), strict=True))
        for s in (first, second)
    )
    scores = []
    for octave in sorted(ours.keys() & theirs.keys()):
        shift = round(lag_s * 2.0**octave)
        one, other = ours[octave][max(shift, 0) :], theirs[octave][max(-shift, 0) :]
        scores.append(_agreement(_PHASORS[one[: len(other)]], _PHASORS[other[: len(one)]]))
        if max(scores) > 1 and sum(scores) > 1.5:
            return True
    return False


def _agreement(one: NDArray[Any], other: NDArray[Any]) -> float:
    """How far two aligned bands correlate better than at any other lag, in units of doubt.

    A filter may delay a band by two phases. The match must hold in three quarters of the overlap,
    so that a tone or click with which a device starts every recording is not enough.
    """
    heard = np.flatnonzero(one * other)
    if len(heard) < np.clip(len(one) / 3, _FEWEST_PHASES, 256):  # not just ringing at the ends
        return 0.0
    doubt = 0.15 + 2.5 / np.sqrt(len(heard))
    if np.abs(np.correlate(one, other[2:-2])).max() < 0.7 * doubt * len(heard):
        return 0.0
    size = _fast_length(len(one))
    x, y = np.fft.fft(one, size), np.fft.fft(other, size)
    # In quarters of a phase, with no delay at position 8.
    match = np.roll(np.abs(np.fft.ifft(np.fft.fftshift(x * y.conj()), 4 * size)), 8)
    match *= 4 / len(heard)
    at = int(match[:17].argmax())
    rival = np.roll(match, 8 - at)[17:].max()
    delayed = np.fft.ifft(y * np.exp(-2j * np.pi * np.fft.fftfreq(size) * (at - 8) / 4))
    quarters = np.array_split(one[heard] * delayed[heard].conj(), 4)
    steady = sorted(abs(each.mean()) for each in quarters)[1]
    peak = min(match[at], steady)
    # Two microphones on one chest agree loosely, which may support a pair but not prove it.
    return float(np.clip((peak - rival) / doubt, 0, None if peak > 0.6 else 1))
