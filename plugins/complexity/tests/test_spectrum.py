"""Segments that windows share, against SciPy's Welch spectrum of each window."""

import numpy as np
import pytest
from scipy import signal

import vagus
from vagus_complexity._spectrum import _shared_welch


@pytest.mark.parametrize("seed", range(12))
def test_any_windows_have_welchs_spectrum(seed):
    rng = np.random.default_rng(seed)
    x, size = rng.normal(size=120_000) + 5, int(rng.choice([8, 125, 2000, 2001]))
    first = rng.integers(0, 80, 9) * rng.choice([1, 250, size - size // 2])
    bounds = np.column_stack([first, first + size + rng.integers(0, 18 * size, 9)])
    expected = [signal.welch(x[a:b], nperseg=size)[1] / size for a, b in bounds]
    buffer = np.getbufsize()
    np.testing.assert_allclose(_shared_welch(x, bounds, size), expected, rtol=1e-9)
    assert np.getbufsize() == buffer


def test_a_band_far_below_the_peak_keeps_its_power_and_an_empty_one_is_missing():
    phase = 2 * np.pi * np.arange(8000) / 4000
    x = np.sin(100 * phase) + 1e-7 * np.sin(1500 * phase)
    step = vagus.make_step("spectrum", bands_hz=[[1400, 1600], [0.5, 1.5]])
    sound = vagus.Recording({"audio": vagus.Signal(x, 4000)})
    found = step.extract(sound, vagus.Windows([0], 2), step.columns())
    assert found["audio_band1_share"] * 1e14 == pytest.approx([1], rel=1e-6)
    assert np.isnan(found["audio_band2_power"]).all()
    assert found["audio_total_power"] == pytest.approx([0.5])
