"""Results as the bytes that the page receives."""

from __future__ import annotations

import base64
import io
import json
import math
import tempfile
import wave
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus_web._protocol import Reply


def as_json(value: Any) -> Reply:
    """JSON, with null for every kind of missing value."""
    return Reply(json.dumps(_plain(value), separators=(",", ":")).encode(), "application/json")


def _plain(value: Any) -> Any:
    if isinstance(value, str | int):
        return value
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, Mapping):
        return {str(key): _plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(each) for each in value]
    if isinstance(value, np.ndarray | np.generic | pd.Series):
        return _plain(value.tolist())
    return None if value is None or value is pd.NA or value is pd.NaT else str(value)


def as_csv(frame: pd.DataFrame) -> Reply:
    """A table as the commands write it, whose text stays text in a spreadsheet."""
    with tempfile.TemporaryDirectory() as folder:
        vagus.write_table(frame, path := Path(folder, "table.csv"))
        return Reply(path.read_bytes(), "text/csv")


def as_wav(samples: NDArray[Any], rate_hz: int, sample_bytes: int = 2) -> Reply:
    """One channel of PCM, with full scale as 1."""
    whole = np.clip(np.rint(samples.astype(float) * 2**31), -(2**31), 2**31 - 1).astype("<i4")
    with wave.open(stream := io.BytesIO(), "wb") as file:
        file.setparams((1, sample_bytes, rate_hz, 0, "NONE", ""))
        file.writeframes(whole.view(np.uint8).reshape(-1, 4)[:, -sample_bytes:].tobytes())
    return Reply(stream.getvalue(), "audio/wav")


def as_png(figure: Any) -> bytes:
    """A matplotlib figure, on white."""
    figure.savefig(stream := io.BytesIO(), format="png", dpi=130, facecolor="white")
    return stream.getvalue()
