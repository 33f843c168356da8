"""What stands in for scipy.signal gives its results."""

import numpy as np
import pytest
import scipy.signal

from vagus_heartsound._filters import butterworth, prominent_peaks
from vagus_heartsound.conditioning import taper


@pytest.mark.parametrize("kind", ["lowpass", "highpass"])
@pytest.mark.parametrize("order", [1, 2, 3, 4, 7])
@pytest.mark.parametrize("cutoff", [0.002, 0.1, 0.45])
def test_butterworth(kind, order, cutoff):
    x = np.random.default_rng(order).normal(size=3000)
    wanted = scipy.signal.sosfilt(scipy.signal.butter(order, cutoff, kind, fs=1, output="sos"), x)
    np.testing.assert_allclose(butterworth(x, order, cutoff, kind), wanted, atol=1e-10)


@pytest.mark.parametrize("seed", range(20))
def test_prominent_peaks(seed):
    x = np.random.default_rng(seed).normal(size=1 + 10 * seed).cumsum()
    assert prominent_peaks(x, 2).tolist() == scipy.signal.find_peaks(x, prominence=2)[0].tolist()


@pytest.mark.parametrize("name", ["hann", "hamming", "boxcar"])
@pytest.mark.parametrize("length", [1, 25, 128])
def test_tapers(name, length):
    wanted = scipy.signal.get_window(name, length)
    np.testing.assert_allclose(taper(name, length), wanted, atol=1e-15)
