"""What makes a waveform familiar to a saved model: its bands, their swings and its rhythm."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.fft
from numpy.typing import NDArray

import vagus

Properties = dict[str, tuple[float, float]]

# From this rate upwards: a frame's length in seconds, and the lowest of nine octaves' centres.
# The first is for sound, the second for waves such as a pulse, and the last for slow series.
_LAYOUTS = ((1000.0, 0.064, 31.25), (10.0, 8.0, 0.25), (0.0, 256.0, 1 / 128))
_OCTAVES = 9
_FLOOR_DB = -100.0  # Under the noise of 16-bit sound, relative to the signal's power.
_MOST_SIGNALS = 2  # Further ones are derived from the first, such as its modes.
_FEWEST_FRAMES = 4
# The rhythm of the envelope, in cycles a frame. For sound: breaths, beats, their harmonics, speech.
_RHYTHMS = (0.006, 0.05, 0.14, 0.28, 0.5)


def waveform(recording: vagus.Recording) -> Properties:
    """Measure the first traces of a recording, but for heart rates, which have their own."""
    traces = [
        (name, signal)
        for name, signal in recording.signals.items()
        if signal.samples.ndim == 1 and signal.unit != "bpm"
    ]
    return {
        f"{name}: {what}": (float(value), least)
        for name, signal in traces[:_MOST_SIGNALS]
        for what, value, least in _measured(signal)
    }


def _measured(signal: vagus.Signal) -> Iterator[tuple[str, Any, float]]:
    frame_s, lowest_hz = next(rest for least, *rest in _LAYOUTS if signal.rate_hz >= least)
    size = max(round(frame_s * signal.rate_hz), 8)
    frames = signal.samples[: len(signal) // size * size].reshape(-1, size).astype(np.float32)
    means = frames.mean(axis=1, keepdims=True)
    frames = (frames - means)[np.isfinite(means[:, 0])]
    if len(frames) < _FEWEST_FRAMES:
        return
    squares = frames * frames
    power = float(squares.mean())
    yield "level in dB", 10 * np.log10(power + 1e-20), 1.0
    if not power > 1e-20:
        return
    squares /= power
    yield "spikiness (log kurtosis)", np.log(np.mean(squares * squares)), 0.1

    window, centres_hz, bands = _layout(size, signal.rate_hz, lowest_hz)
    spectra = np.abs(scipy.fft.rfft(frames * window)[:, : len(bands)]) ** 2 / np.float32(power)
    spectra += np.float32(10 ** (_FLOOR_DB / 10))
    by_band = spectra @ bands
    levels_db = 10 * np.log10(by_band)
    shares_db = levels_db.mean(axis=0) - 10 * np.log10(by_band.sum(axis=1)).mean()
    swings = np.log2(levels_db.std(axis=0) + 0.1)
    for centre_hz, share_db, swing in zip(centres_hz, shares_db, swings, strict=True):
        near = f"near {float(f'{centre_hz:.2g}'):g} Hz"
        yield f"share of the power {near} in dB", share_db, 1.0
        yield f"swing of the level {near} (log of dB)", swing, 0.1
    # In the body's sounds the bands rise and fall together and for a while; in noise they do not.
    course = levels_db[:, :6] - levels_db[:, :6].mean(axis=0)
    course /= course.std(axis=0) + 1e-6
    together = (course[:, 2:] * course[:, :-2]).mean() if course.shape[1] > 2 else 0.0
    yield "rising and falling of the bands together", np.log2(max(together, 0) + 0.05), 0.1
    smooth = np.cumsum(levels_db[:, :6], axis=0)
    slow = (smooth[3:] - smooth[:-3]).std(axis=0).mean() / 3
    yield "slow swing of the level (log of dB)", np.log2(slow + 0.1), 0.1

    # What is left of a spectrum without its slope: harmonics. Tones keep theirs for a while.
    logs = np.log(spectra[:, : np.searchsorted(bands.argmax(axis=1), 6)])
    fine = logs[:, 2:-2] - (logs[:, :-4] + logs[:, 4:]) / 2
    yield "steadiness of tones", np.mean(fine[1:] * fine[:-1]) / (np.mean(fine**2) + 1e-9), 0.02
    yield "height of lasting tones in dB", 4.343 * fine.mean(axis=0).max(initial=0), 1.0

    half = (len(centres_hz) + 1) // 2
    for part, name in ((by_band[:, :half], "lower"), (by_band[:, half - 1 :], "upper")):
        envelope = np.log(part.sum(axis=1))
        rhythm = np.abs(scipy.fft.rfft(envelope - envelope.mean())) ** 2
        total = np.r_[0, np.cumsum(rhythm)] / (rhythm.sum() + 1e-20)
        shares = np.diff(
            np.interp(np.multiply(_RHYTHMS, len(envelope)) + 1, range(len(total)), total)
        )
        for low, high, share in zip(_RHYTHMS, _RHYTHMS[1:], shares, strict=False):
            span = f"{low / frame_s:.2g} to {high / frame_s:.2g} Hz"
            yield f"rhythm of the {name} bands at {span} in dB", 10 * np.log10(share + 1e-3), 0.5


@functools.lru_cache(maxsize=16)
def _layout(size: int, rate_hz: float, lowest_hz: float) -> tuple[NDArray[Any], ...]:
    """A window that keeps power, the octaves that the rate holds whole, and each one's bins."""
    window = np.hanning(size + 1)[:-1]
    centres_hz = lowest_hz * 2.0 ** np.arange(_OCTAVES)
    centres_hz = centres_hz[: max(2, np.count_nonzero(centres_hz * 2**0.5 <= 0.45 * rate_hz))]
    bins_hz = scipy.fft.rfftfreq(size, 1 / rate_hz)
    octave = np.searchsorted(centres_hz * 2**0.5, bins_hz[bins_hz < centres_hz[-1] * 2**0.5])
    bands = np.eye(len(centres_hz), dtype=np.float32)[octave]
    return (window / np.sqrt(size * (window**2).sum() / 2)).astype(np.float32), centres_hz, bands
