"""Inputs for the conformance kit."""

from pathlib import Path

import numpy as np

import vagus
from vagus.testing import Example


def example(step: str, folder: Path) -> Example:
    """A model to wrap, or simulated heartbeats with their states."""
    if step == "highest-site":
        return Example({"model": {"use": "extra-trees", "trees": 10}})
    if step == "by-patient":
        return Example()
    lengths_s = np.tile([0.1, 0.2, 0.1, 0.4], 30)
    labels = ["S1", "systole", "S2", "diastole"] * 30
    states = vagus.Events(np.cumsum(lengths_s) - lengths_s, lengths_s, labels, 0.8)
    loudness = np.repeat(np.tile([1, 0.1, 0.7, 0.02], 30), np.rint(2000 * lengths_s).astype(int))
    sound = vagus.Signal(loudness * np.random.default_rng(0).normal(size=len(loudness)), 2000)
    return Example(recording=vagus.Recording({"audio": sound}, events={"heart_states": states}))
