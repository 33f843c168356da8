"""A model of given spans keeps its rows, and the detector's file of format 1 its meaning.

model-spans.vagus is lung-events with only lung-sound-scores, trained on 15 children of SPRSound
(Zhang et al. 2022, reported as CC BY 4.0). It names the shipped weights sprsound-1.
"""

from pathlib import Path

import numpy as np
import pytest

import vagus


def predicted():
    times_s = np.arange(32_000) / 4000
    breath = np.random.default_rng(0).normal(size=len(times_s)) * (1.2 + np.sin(2.5 * times_s))
    tone = (np.abs(times_s - 5.5) < 0.5) * np.sin(2 * np.pi * (200 + 8 * times_s) * times_s)
    marks = {"events": vagus.Events([0.2, 2.0, 5.0], [1.3, 0.6, 1.0])}
    recording = vagus.Recording({"audio": vagus.Signal(breath + tone, 4000)}, annotations=marks)
    return vagus.open_model(Path(__file__).with_name("model-spans.vagus")).predict(recording)


def test_it_predicts_as_it_did():
    said = predicted()
    assert said["duration_s"].tolist() == [1.3, 0.6, 1.0]
    assert said["p_normal"].tolist() == pytest.approx([0.5689, 0.6702, 0.3199], abs=1e-3)
