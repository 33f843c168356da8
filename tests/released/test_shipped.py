"""Models that name their networks' weights, and do not hold them, keep their answers.

The files in shipped/ are copies of the shipped models, whose cards give the credit and terms of
their data. They pin the detectors of lung sounds and breaths (format 1), the segmenter (format 2)
and the state of sleep-ensemble (version 1). The inputs are simulated.
"""

import json
from pathlib import Path

import pytest

from vagus_interface import predicted

HERE = Path(__file__).parent
STORED = json.loads((HERE / "shipped/predictions.json").read_text())


@pytest.mark.parametrize("name", STORED)
def test_it_predicts_as_it_did(name):
    old = STORED[name]
    now = predicted(HERE / "shipped" / f"{name}.vagus", HERE / "0.1.0" / old["input"])
    for column, values in old["gave"].items():
        assert now[column][:: old["every"]].tolist() == pytest.approx(values, abs=1e-3), column
