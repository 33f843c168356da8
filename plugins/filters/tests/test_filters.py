"""The filters against closed forms and SciPy."""

import numpy as np
import pytest
import scipy.signal

import vagus
from vagus_filters._bands import Butterworth, Chebyshev2
from vagus_filters._resample import Resample
from vagus_filters._scale import Scale
from vagus_filters._trim import Trim

STEPS = [
    Resample(rate_hz=250),
    Resample(rate_hz=1300),
    Butterworth(low_hz=5, high_hz=100),
    Chebyshev2(high_hz=100, zero_phase=False),
    Scale(by="standard"),
    Trim(start_s=0.5),
]


def tone(frequency_hz, rate_hz=1000, duration_s=4):
    times = np.arange(round(rate_hz * duration_s)) / rate_hz
    return vagus.Signal(np.sin(2 * np.pi * frequency_hz * times), rate_hz)


def through(step, signal):
    return step.process(vagus.Recording({"audio": signal})).signal("audio")


@pytest.mark.parametrize(
    ("old_hz", "new_hz"),
    [(44100, 4000), (2000, 4000), (10000, 4000), (249.9987, 1000), (1000.01, 1000)],
)
def test_a_resampled_tone_keeps_size_and_phase_on_both_sides_of_a_gap(old_hz, new_hz):
    signal = tone(20, old_hz).with_invalid([(1.2345, 2.0123)])
    result = through(Resample(rate_hz=new_hz), signal)
    assert result.rate_hz == new_hz
    assert result.duration_s == pytest.approx(signal.duration_s, abs=1 / new_hz)
    np.testing.assert_allclose(result.invalid, signal.invalid, atol=1.01 / new_hz)
    error = result.samples - np.sin(2 * np.pi * 20 * result.times_s)
    assert np.nanmax(np.abs(error[result.times_s < 1])) < 0.005
    assert np.nanmax(np.abs(error[np.abs(result.times_s - 3) < 0.8])) < 0.005


@pytest.mark.parametrize("frequency_hz", [2010, 2500, 5000, 15000])
def test_nothing_aliases(frequency_hz):
    result = through(Resample(), tone(frequency_hz, 44100, 1))
    assert np.abs(result.samples[200:-200]).max() < 10 ** (-50 / 20)


def test_a_gap_of_one_sample_survives_a_lower_rate():
    signal = tone(5).with_invalid([(1.003, 1.004)])
    assert through(Resample(rate_hz=100), signal).invalid.tolist() == [[1.0, 1.01]]


def test_frames_are_filtered_along_time():
    line = tone(5)
    frames = line.with_samples(line.samples[:, None, None] * np.ones((2, 3)))
    for step in STEPS:
        expected = through(step, line).samples
        np.testing.assert_allclose(through(step, frames).samples[:, 1, 2], expected, atol=1e-9)


@pytest.mark.parametrize(("frequency_hz", "gain"), [(50, 0.5), (110, 1), (250, 0.5), (10, 0)])
def test_butterworth_gain(frequency_hz, gain):
    signal = tone(frequency_hz)
    result = through(Butterworth(low_hz=50, high_hz=250), signal)
    np.testing.assert_allclose(result.samples[500:-500], gain * signal.samples[500:-500], atol=1e-3)


def test_chebyshev_equals_scipy():
    noise = np.random.default_rng(0).normal(size=8000)
    sections = scipy.signal.cheby2(4, 40, (5, 100), "bandpass", fs=1000, output="sos")
    result = through(Chebyshev2(low_hz=5, high_hz=100), vagus.Signal(noise, 1000))
    np.testing.assert_allclose(result.samples, scipy.signal.sosfiltfilt(sections, noise), atol=0.03)


def test_a_band_above_half_the_rate_is_refused():
    step = Butterworth(low_hz=200, high_hz=1000)
    (fault,) = step.check({"audio": 2000.0})
    assert "butterworth" in fault and "2000 Hz" in fault
    assert not list(step.check({"audio": 4000.0}))
    with pytest.raises(vagus.VagusError, match="1000 Hz"):
        through(step, tone(5))


def test_chebyshev_lowers_its_edge_only_when_asked():
    assert list(Chebyshev2(low_hz=0.5, high_hz=10).check({"audio": 16.0}))
    step = Chebyshev2(low_hz=0.5, high_hz=10, lower_high_edge=True)
    (note,) = step.process(vagus.Recording({"audio": tone(1, 16, 30)})).notes
    assert "from 10 to 7.2 Hz" in note


@pytest.mark.parametrize("step", STEPS[:4])
def test_nothing_crosses_a_gap(step):
    samples = np.r_[tone(20).samples * 1000, np.full(100, np.nan), np.zeros(2000)]
    result = through(step, vagus.Signal(samples, 1000))
    assert np.isnan(result.between(4.01, 4.09).samples).all()
    assert not result.between(4.11, 7).samples.any()


@pytest.mark.parametrize("step", STEPS)
def test_a_flat_signal_stays_flat_and_an_invalid_one_invalid(step):
    assert np.ptp(through(step, vagus.Signal(np.full(900, 0.1), 1000)).samples) == 0
    assert not through(step, vagus.Signal(np.full(900, np.nan), 1000)).valid.any()


@pytest.mark.parametrize(
    ("by", "expected"),
    [
        ("peak", [0.2, 0.6, 1]),
        ("rms", np.array([1, 3, 5]) / np.sqrt(35 / 3)),
        ("standard", [-(1.5**0.5), 0, 1.5**0.5]),
        ("robust", [-1, 0, 1]),
        ("min-max", [0, 0.5, 1]),
    ],
)
def test_scales(by, expected):
    result = through(Scale(by=by), vagus.Signal([1, 3, 5, np.nan], 1, "mV"))
    np.testing.assert_allclose(result.samples, [*expected, np.nan])


def test_trim_keeps_the_clock():
    result = through(Trim(start_s=1, end_s=-0.5), tone(5))
    assert (result.start_s, result.end_s) == (1, 3.5)
    assert through(Trim(start_s=1, length_s=2), tone(5)).end_s == 3
    with pytest.raises(vagus.VagusError, match="lasts 4 s"):
        through(Trim(start_s=5), tone(5))


def test_output_keeps_the_input():
    step = Resample(rate_hz=100, output="slow")
    result = step.process(vagus.Recording({"audio": tone(5)}))
    assert result.rates_hz == {"audio": 1000, **step.provides({"audio": 1000})}


@pytest.mark.parametrize(("gaps_s", "marked"), [([], 0), ([(0.5, 1)], 0), ([(1.4, 1.6)], 1)])
def test_require_length_wants_one_unbroken_stretch(gaps_s, marked):
    signal = vagus.Signal(np.ones(300), 100).with_invalid(gaps_s)
    done = vagus.make_step("require-length").process(vagus.Recording({"audio": signal}))
    assert done.events["unusable"].duration_s.tolist() == [3] * marked


@pytest.mark.parametrize("edges", [{"low_hz": 1, "high_hz": 90}, {"high_hz": 90, "order": 3}])
def test_the_kernel_for_long_signals_gives_what_scipy_gives(edges, monkeypatch):
    pytest.importorskip("numba")
    samples = np.random.default_rng(0).normal(5, size=3000).astype(np.float32)
    samples[1000:1100] = np.nan
    step, signal = Chebyshev2(zero_phase=False, **edges), vagus.Signal(samples, 256)
    expected = through(step, signal).samples
    monkeypatch.setattr("vagus_filters._bands._LONG", 1)
    monkeypatch.setattr("scipy.signal.sosfilt", None)
    np.testing.assert_allclose(through(step, signal).samples, expected, rtol=2e-7, strict=True)
