"""What the conformance kit feeds the extractor."""

from __future__ import annotations

from pathlib import Path

import numpy as np

import vagus
from vagus.testing import Example
from vagus_lungsound._network import OUTPUT_HZ, OUTPUTS


def example(step: str, folder: Path) -> Example:
    """Random probabilities."""
    rng = np.random.default_rng(0)
    tracks = {name: vagus.Signal(rng.random(375), OUTPUT_HZ) for name in OUTPUTS}
    return Example(recording=vagus.Recording(tracks))
