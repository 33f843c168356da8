"""Input for the conformance kit."""

from pathlib import Path

import numpy as np

import vagus
from vagus.testing import Example
from vagus_sleep._night_rate import NightRate


def example(step: str, folder: Path) -> Example:
    """Ten minutes of beats and movement, or for a reader, of a watch's readings."""
    if step == "sleep-ensemble":
        return Example({"model": {"use": "logistic"}, "networks": 1, "steps": 40, "width": 4})
    rng = np.random.default_rng(0)
    if step == "thinned":
        rows = np.column_stack([np.arange(120) * 5, rng.integers(55, 70, 120)])
        np.savetxt(folder / "1_heartrate.txt", rows, "%d", ",")
        np.savetxt(folder / "1_labeled_sleep.txt", [(30 * at, 2) for at in range(20)], "%d", ",")
        return Example({"path": folder})
    beats = vagus.Events(rng.normal(1, 0.03, 600).cumsum())
    movement = vagus.Events(np.arange(20) * 30, 30, "counts", rng.poisson(0.5, 20))
    recording = vagus.Recording(events={"beats": beats, "movement": movement})
    return Example(
        recording=recording if step.endswith("-rate") else NightRate().process(recording)
    )
