"""Samples that are already in memory."""

from __future__ import annotations

import numbers
from typing import Any

import numpy as np
import pandas as pd

from vagus._contract import Cohort, Reader, Recording, Signal
from vagus._errors import VagusError

# So few rows, with more columns, are channels that were put first.
_MOST_CHANNELS = 8


def as_recording(samples: Any, rate_hz: Any, signal: str | None) -> Recording:
    """A recording as it is, or an array, with time first, as the signal of that name."""
    if isinstance(samples, Recording):
        return samples
    if signal is None:
        raise VagusError("The steps name no one signal. Set data.signal, or give a Recording.")
    if isinstance(samples, Signal):
        return Recording({signal: samples})
    try:
        array = np.asarray(samples)
    except ValueError:
        raise VagusError("Its samples are ragged: their parts differ in length.") from None
    if array.size == 0 or (array.ndim == 0 and pd.isna(samples)):
        raise VagusError("It has no samples.")
    if array.ndim == 0 or array.dtype.kind not in "iuf":
        raise VagusError("Its samples are ragged, or no array of real numbers.")
    if array.ndim == 2 and len(array) <= _MOST_CHANNELS < array.shape[1]:
        raise VagusError(f"Its samples have the shape {array.shape}. Put time first.")
    if not isinstance(rate_hz, numbers.Real) or not float(rate_hz) > 0:
        given = "no sampling rate" if pd.isna(rate_hz) else f"the sampling rate {rate_hz!r}"
        raise VagusError(f"It has {given}. Give rate_hz, a number of hertz above 0.")
    whole = "Its samples are whole numbers, taken as they are. A sound file's are scaled to 1."
    array = array[:, 0] if array.shape[1:] == (1,) else array
    notes = (whole,) * (array.dtype in (np.int16, np.int32))
    return Recording({signal: Signal(array, float(rate_hz))}, notes=notes)


def list_frame(reader: Reader, frame: pd.DataFrame, signal: str | None) -> Cohort:
    """Have a reader list a data frame, once its column ``samples`` holds recordings."""
    if "samples" in frame:
        rates = frame["rate_hz"] if "rate_hz" in frame else [None] * len(frame)
        signal, recordings = getattr(reader, "signal", None) or signal, np.empty(len(frame), object)
        for at, (samples, rate_hz) in enumerate(zip(frame["samples"], rates, strict=True)):
            rate_hz = getattr(reader, "rate_hz", None) if pd.isna(rate_hz) else rate_hz
            try:
                recordings[at] = as_recording(samples, rate_hz, signal)
            except VagusError as error:
                raise VagusError(f"Row {frame.index[at]} of the data frame: {error}") from None
        frame = frame.assign(samples=recordings).drop(columns="rate_hz", errors="ignore")
    return reader.cohort_of(frame)
