import sys

import numpy as np
import pytest
from scipy.interpolate import CubicSpline

import vagus
from vagus_emd import _sifting
from vagus_emd._emd import Emd


def modes_of(samples, rate_hz=4000, **settings):
    recording = vagus.Recording({"audio": vagus.Signal(samples, rate_hz)})
    return Emd(biosignals=False, **settings).process(recording).signal("modes").samples.T


@pytest.mark.parametrize("settings", [{}, {"sifts": 50, "tolerance": 0.01}])
def test_modes_and_biosignals_match_pyemd(lung_sound, settings):
    pytest.importorskip("PyEMD")
    ours, theirs = (Emd(engine=e, **settings).process(lung_sound) for e in ("fast", "reference"))
    assert ours.signal("modes").samples.shape[1] > 8
    for name, signal in theirs.signals.items():
        scale = np.abs(signal.samples).max()
        np.testing.assert_allclose(ours.signal(name).samples, signal.samples, atol=1e-6 * scale)


def test_ends_of_short_signals_are_mirrored_as_in_pyemd():
    pytest.importorskip("PyEMD")
    rng = np.random.default_rng(0)
    for trial in range(400):
        walk = rng.normal(size=rng.integers(5, 60)).cumsum().round(9 * (trial % 2))
        ours, theirs = (
            modes_of(walk, sifts=1, max_modes=1, engine=e) for e in ("fast", "reference")
        )
        np.testing.assert_allclose(ours, theirs, atol=1e-9)


def test_spline_matches_scipy():
    rng = np.random.default_rng(1)
    for widest in (3, 10, 200):
        t = rng.integers(2, widest + 1, 30).cumsum() - 2.0 * widest
        y, chord, pivot, slope = rng.normal(size=(4, 30))
        curve = np.full(int(t[-1]) + 5, np.nan)
        _sifting.spline_slopes(t, y, chord, pivot, slope)
        _sifting.draw_spline(t, y, chord, slope, curve)
        expected = CubicSpline(t, y)(np.arange(len(curve) - 4))
        inside = slice(max(int(t[0]), 0), len(expected))
        np.testing.assert_allclose(curve[inside], expected[inside], atol=1e-9)


def test_a_flat_top_is_one_extremum_and_a_shoulder_none():
    x = np.array([1.0, 1, 0, 2, 2, 2, 1, 1, 0, 3, 3])
    found = np.empty(32, np.int64)
    count = _sifting.find_extrema(x, np.zeros(16, np.uint8), found)
    assert found[:count].tolist() == [2, 4, 8]


@pytest.mark.parametrize("settings", [{}, {"sifts": 100, "tolerance": 1e-4}])
def test_two_tones_come_apart(settings):
    t = np.arange(4000) / 4000
    tones = np.sin(2 * np.pi * np.array([[190], [23]]) * t)
    modes = modes_of(tones.sum(axis=0), **settings)
    np.testing.assert_allclose(modes[:2, 500:-500], tones[:, 500:-500], atol=0.05)


@pytest.mark.parametrize("seed", range(12))
def test_modes_sum_to_any_input_and_follow_its_scale(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=rng.integers(1, 3000)).cumsum()
    x = [x, x.round(), np.clip(x, -3, 3)][seed % 3]
    modes = modes_of(x, tolerance=0.01)
    np.testing.assert_allclose(modes.sum(axis=0), x, atol=1e-8)
    np.testing.assert_allclose(modes_of(x * 2.0**-30, tolerance=0.01) * 2.0**30, modes)


def test_a_tolerance_out_of_reach_stops_at_the_count():
    x = np.random.default_rng(0).normal(size=2000)
    bounded = modes_of(x, sifts=4, tolerance=1e-300, max_modes=3)
    np.testing.assert_array_equal(bounded, modes_of(x, sifts=4, max_modes=3))
    assert len(bounded) == 4
    np.testing.assert_array_equal(
        modes_of(x, tolerance=1, max_modes=1), modes_of(x, sifts=1, max_modes=1)
    )


@pytest.mark.parametrize("x", [[], [1.0], np.zeros(100), np.arange(100.0), np.ones(8000)])
def test_a_trend_is_all_residue(x):
    np.testing.assert_array_equal(modes_of(x), [x])


def test_a_missing_reference_library_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "PyEMD", None)
    with pytest.raises(vagus.VagusError, match="EMD-signal"):
        modes_of(np.sin(np.arange(99.0)), engine="reference")


@pytest.mark.parametrize("length", [257, 258, 259, 514, 3000])
def test_slow_modes_are_sifted_as_in_pyemd_across_blocks(length):
    pytest.importorskip("PyEMD")
    for phase in np.linspace(0, 6, 12):
        t = np.arange(length) / length
        x = (np.sin(21 * t + phase) + t * np.sin(9 * t)).round(9 if phase < 3 else 2)
        ours, theirs = (modes_of(x, sifts=2, max_modes=1, engine=e) for e in ("fast", "reference"))
        np.testing.assert_allclose(ours, theirs, atol=1e-9)
