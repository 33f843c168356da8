import numpy as np
import pytest

import vagus


def apply(use, recording, **parameters):
    return vagus.make_step(use, **parameters).process(recording)


@pytest.mark.parametrize("by", ["sliding", "blocks"])
def test_local_means_do_not_cross_a_gap(by):
    samples = np.concatenate([np.full(300, 5.0), [np.nan] * 10, np.full(301, -2.0)])
    recording = vagus.Recording({"ppg": vagus.Signal(samples, 256)})
    level = apply("remove-local-mean", recording, by=by).signal("ppg")
    np.testing.assert_allclose(level.samples, samples * 0, atol=1e-12)


def test_blocks_are_the_thesis_s_128_samples():
    blocks = np.random.default_rng(0).normal(size=(6, 128))
    recording = vagus.Recording({"ppg": vagus.Signal(blocks.ravel(), 256)})
    level = apply("remove-local-mean", recording, by="blocks").signal("ppg")
    np.testing.assert_allclose(level.samples, (blocks - blocks.mean(axis=1)[:, None]).ravel())


def test_oximeter_names_channels_and_drops_impossible_values():
    signals = {
        "Pleth": vagus.Signal(np.ones(30), 10),
        "SaO2": vagus.Signal([96, 0, 127], 1),
        "DHR": vagus.Signal([70, 70, 70], 1),
        "H.R.": vagus.Signal([60, 255, 61], 1),
    }
    named = apply("oximeter", vagus.Recording(signals))
    assert named.signal("ppg") is signals["Pleth"]
    np.testing.assert_array_equal(named.signal("spo2").samples, [96, np.nan, np.nan])
    np.testing.assert_array_equal(named.signal("heart_rate").samples, [60, np.nan, 61])


def accelerometer(active_min, minutes, unit="g", scale=1.0):
    rng = np.random.default_rng(0)
    axes = rng.normal(0, 0.004, (3, minutes * 600)) + np.array([[0], [0], [1]])
    for first, last in active_min:
        part = axes[:, round(first * 600) : round(last * 600)]
        part += rng.normal(0, 0.2, part.shape)
    names = ("acc_x", "acc_y", "acc_z")
    return vagus.Recording(
        {name: vagus.Signal(row * scale, 10, unit) for name, row in zip(names, axes, strict=True)}
    )


@pytest.mark.parametrize(("unit", "scale"), [("g", 1), ("m/s^2", 9.81), ("mg", 1000), (None, 1)])
def test_moving_epochs_are_unusable(unit, scale):
    marked = apply("reject-movement", accelerometer([(1.1, 1.2)], 3, unit, scale))
    assert marked.events["unusable"].onset_s.tolist() == [60]


def test_the_night_leaves_out_a_nap_but_not_an_awakening():
    recording = accelerometer([(0, 5), (20, 90), (130, 140), (190, 200)], 200)
    assert apply("night-bounds", recording).span_s == (90 * 60, 190 * 60)
    with pytest.raises(vagus.VagusError, match="never still"):
        apply("night-bounds", accelerometer([(0, 15)], 15))


def test_epochs_that_disagree_with_the_device():
    beats_s = np.concatenate([np.arange(0, 30), np.arange(30, 60, 0.5), np.arange(90, 150)])
    device = np.concatenate([np.full(120, 62.0), np.full(30, np.nan)])
    beats = vagus.Events(beats_s, label=np.where(beats_s == 90, "gap", ""))
    recording = vagus.Recording({"heart_rate": vagus.Signal(device, 1)}, events={"beats": beats})
    assert apply("reject-disagreement", recording).events["unusable"].onset_s.tolist() == [30, 60]


@pytest.mark.parametrize("step", ["night-bounds", "reject-movement"])
def test_an_optional_step_passes_a_recording_without_an_accelerometer(step):
    recording = vagus.Recording({"ppg": vagus.Signal(np.ones(600), 10)})
    assert vagus.make_step(step, optional=True).process(recording) is recording
