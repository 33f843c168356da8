"""Where the fast engine does without SciPy or double precision, it gives the same."""

import numpy as np
import pytest
import scipy

from vagus_emd import _biosignals, _cycles
from vagus_emd._biosignals import BIOSIGNALS, band_powers, choose_modes, derive, mode_powers


@pytest.mark.parametrize("name", BIOSIGNALS)
@pytest.mark.parametrize(("rate_hz", "length"), [(4000, 4000), (2001, 30_011), (44_100, 100_003)])
def test_filters_match_scipy(name, rate_hz, length):
    x = 3 + np.random.default_rng(0).normal(size=length)
    times_s = np.arange(0, length / rate_hz, 0.01)
    ours, theirs = (derive(x, rate_hz, BIOSIGNALS[name], times_s, e) for e in ("fast", "reference"))
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=1e-8 * np.abs(theirs).max())


@pytest.mark.parametrize("size", [2, 11, 80, 4001])
def test_windows_match_scipy(size):
    taps = scipy.signal.firwin(6 * size + 1, 1 / size, window="blackman")
    np.testing.assert_allclose(_biosignals._anti_alias(size), taps, atol=1e-15)
    taper = scipy.signal.windows.tukey(size + 3, 0.2)
    np.testing.assert_allclose(_biosignals._taper(size + 3), taper / np.sqrt(np.mean(taper**2)))


def test_peaks_match_scipy_on_flat_tops():
    rng = np.random.default_rng(0)
    for size in range(1, 100):
        x = rng.integers(0, 3, size) / 2
        np.testing.assert_array_equal(_cycles._peaks(x), scipy.signal.find_peaks(x)[0])


@pytest.mark.parametrize("gain", [1, 1e-30, 1e30])
def test_single_precision_never_changes_the_choice_of_modes(gain):
    modes = gain * np.random.default_rng(0).normal(size=(6, 20_000))
    exact = np.array([band_powers(mode, 4000) for mode in modes])
    np.testing.assert_allclose(mode_powers(modes, 4000, 0.05), exact, rtol=1e-4)
    edge = exact[2, 4] / exact[:, 4].sum()
    for share in (0, 0.05, edge * (1 - 1e-10), edge * (1 + 1e-10), 1):
        for each in BIOSIGNALS.values():
            chosen = choose_modes(mode_powers(modes, 4000, share), each, share)
            np.testing.assert_array_equal(chosen, choose_modes(exact, each, share))
