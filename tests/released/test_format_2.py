"""Thresholds, adaptation and descriptions keep their meaning. All of it is on simulated sounds.

run-2 is a run of format-2.toml, and model-2.vagus its model, adapted by the method scaling.
"""

from pathlib import Path

import numpy as np
import pytest

import vagus

HERE = Path(__file__).parent


def test_a_run_folder_of_format_2_opens_whole():
    run = vagus.open_run(HERE / "run-2")
    people = run.predictions_at()
    said_ill = people["p_diseased"] > people["threshold_diseased"]
    assert said_ill.tolist() == (people["prediction"] == "diseased").tolist()
    assert said_ill.tolist() != (people["p_diseased"] > 0.5).tolist()
    recalls = (people["truth"] == people["prediction"]).groupby(people["truth"]).mean()
    assert run.metrics["value"][0] == pytest.approx(recalls.mean())


def test_a_model_of_format_2_predicts_and_doubts_as_it_did():
    times = np.arange(16_000) / 8000
    chirp = vagus.Signal(0.02 * np.sin(2 * np.pi * 300 * times**2) * (1 + times % 0.5), 8000)
    chest = vagus.read(HERE / "0.1.0/chest.wav")
    said = vagus.predict(HERE / "model-2.vagus", [chirp, chest])
    assert said["p_diseased"].tolist() == pytest.approx([0.8375, 0.6593], abs=1e-3)
    assert said["threshold_diseased"][0] == pytest.approx(0.6291, abs=1e-3)
    assert said["familiar"].tolist() == [False, True]
    assert "near 120 Hz in dB is -68.7" in said["why"][0]
