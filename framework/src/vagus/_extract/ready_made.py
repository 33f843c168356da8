"""Features that a reader brings along, in place of a signal."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from vagus._extract.recording import Block
from vagus._extract.windows import Rows


def ready_made_block(entry: Any, columns: Sequence[str]) -> Block:
    """A reader's own feature rows, as if they had been extracted."""
    frame, count = entry.features, len(entry.features)
    places = frame.columns.get_indexer(columns)
    numbers = frame.iloc[:, places].to_numpy()
    numbers = numbers if numbers.dtype == np.float32 else numbers.astype(np.float64)
    if np.isinf(numbers).any():
        numbers = np.where(np.isinf(numbers), np.nan, numbers)
    start_s = frame["start_s"].to_numpy(float) if "start_s" in frame else np.arange(float(count))
    return Block(Rows(start_s, np.broadcast_to(np.nan, count), np.ones(count, bool)), numbers, {})
