"""``check`` names a reference library that is absent, before any work is done."""

import sys

import pytest

import vagus

RATES = {"audio": 4000.0, "voltages": 13.0, "beats": None}
RECIPE = {
    "data": {"use": "simulated-chest", "duration_s": 1},
    "target": {"column": "diagnosis"},
    "features": [{"use": "mfcc", "engine": "reference"}],
    "model": {"use": "logistic"},
}


@pytest.fixture(autouse=True)
def _absent(monkeypatch):
    for name in ("antropy", "librosa", "neurokit2", "PyEMD", "pyeit"):
        monkeypatch.setitem(sys.modules, name, None)


@pytest.mark.parametrize(
    "name",
    [
        *("embedding", "emd", "entropy", "fractal", "greit", "hrv"),
        *("mfcc", "morphology", "sound-features", "spectrogram"),
    ],
)
def test_a_step_asks_for_its_library_only_if_it_would_use_it(name):
    assert list(vagus.make_step(name).check(RATES)) == []
    with pytest.raises(vagus.VagusError, match="pip install"):
        list(vagus.make_step(name, engine="reference").check(RATES))


def test_check_lists_it_as_a_fault():
    with pytest.raises(vagus.RecipeError, match=r"mfcc: .* needs librosa"):
        vagus.check(RECIPE)
