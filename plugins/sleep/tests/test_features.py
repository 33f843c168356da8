import attrs
import numpy as np
import pytest
from scipy import ndimage, stats

import vagus


def epochs(recording):
    return vagus.Windows(np.arange(recording.start_s, recording.end_s - 29, 30), 30)


def extract(step, recording, columns=None):
    return step.extract(recording, epochs(recording), columns or step.columns())


def rate_of(**events):
    return vagus.make_step("pulse-rate").process(vagus.Recording(events=events))


@attrs.frozen
class FirstSample(vagus.Extractor):
    signal: str = vagus.param("x", "The signal.")

    def columns(self):
        return ["x"]

    def extract(self, recording, windows, columns):
        return {"x": [samples[0] for samples in windows.cut(recording.signal("x"))]}


def context(values, unusable=(), **parameters):
    from vagus_sleep._context import NightContext

    recording = vagus.Recording({"x": vagus.Signal(values, 1 / 30)}).with_unusable(unusable, "test")
    return extract(NightContext(features=(FirstSample(),), **parameters), recording)


def test_missed_and_extra_beats_do_not_move_the_rate():
    beats_s = np.append(np.delete(np.arange(0, 300, 0.8), 100), 200.3)
    rate = rate_of(beats=vagus.Events(beats_s)).signal("pulse_rate")
    np.testing.assert_allclose(rate.samples[2:-1], 75)


def test_a_gap_in_the_readings_stays_a_gap():
    times_s = np.concatenate([np.arange(0, 101, 5), np.arange(400, 501, 5)])
    recording = rate_of(heart_rate=vagus.Events(times_s, value=60))
    assert recording.signal("pulse_rate").invalid.tolist() == [[100, 400]]
    assert any("no heart rate" in note for note in recording.notes)


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ({"beats": vagus.Events()}, "no regular beats"),
        ({"heart_rate": vagus.Events([0, 5, 10], value=0)}, "25 to 240"),
        ({"heart_rate": vagus.Events(np.arange(50) * 300, value=60)}, "every 5 minutes"),
        ({"steps": vagus.Events([1])}, "neither beats"),
    ],
)
def test_no_rate_is_invented(events, message):
    with pytest.raises(vagus.VagusError, match=message):
        rate_of(**events)


def test_dynamics_are_relative_and_find_a_surge():
    bpm = 60 + np.random.default_rng(0).normal(0, 0.5, 3600)
    bpm[1800:1830] = 80
    step = vagus.make_step("rate-dynamics")
    slow, fast = (
        extract(step, vagus.Recording({"pulse_rate": vagus.Signal(bpm * times, 1)}))
        for times in (1, 1.5)
    )
    for name in set(slow) - {"pulse_rate_level", "pulse_rate_low"}:
        np.testing.assert_allclose(slow[name], fast[name], atol=1e-6)
    assert slow["pulse_rate_above20min"][60] == pytest.approx(100 * np.log(80 / 60), abs=0.5)
    assert np.exp(slow["pulse_rate_until_surge20"][50]) - 0.5 == pytest.approx(4.75)


def test_rhythm_recovers_the_breathing_and_leaves_gaps_missing():
    count = np.arange(1800)
    beats_s = np.cumsum(1 + 0.04 * np.sin(2 * np.pi * 0.22 * count))
    beats = vagus.Events(beats_s[(beats_s < 900) | (beats_s > 1400)])
    found = extract(vagus.make_step("beat-rhythm"), vagus.Recording(events={"beats": beats}))
    np.testing.assert_allclose(found["beats_breath_hz"][3:25], 0.22, atol=0.005)
    assert (found["beats_breath"][3:25] > found["beats_mayer"][3:25] + 3).all()
    assert all(np.isnan(values[38]) for values in found.values())


def test_context_equals_closed_forms():
    values = np.random.default_rng(0).lognormal(size=400)
    found = context(values)
    scores = stats.norm.ppf((stats.rankdata(values) - 0.5) / 400)
    np.testing.assert_allclose(found["x_night"], scores)
    smooth = ndimage.gaussian_filter1d(values, 16 / 2.355, radius=21)
    np.testing.assert_allclose(found["x_unscaled8min"][30:-30], smooth[30:-30])
    weights = np.exp(-np.arange(12) / 4)
    assert found["x_before2min"][100] == pytest.approx(
        np.average(scores[99:87:-1], weights=weights)
    )
    assert found["x_after2min"][100] == pytest.approx(np.average(scores[101:113], weights=weights))


@pytest.mark.parametrize("scale", ["rank", "robust"])
def test_scaling_removes_a_person_s_level_and_range(scale):
    values = np.random.default_rng(1).normal(size=200)
    one, other = (context(each, scale=scale, unscaled_min=()) for each in (values, 9 + 3 * values))
    for name in one:
        np.testing.assert_allclose(one[name], other[name], atol=1e-9)


def test_unusable_epochs_do_not_reach_their_neighbours():
    values = np.ones(50)
    values[20] = 1000
    found = context(values, unusable=[(600, 630)], scale="none")
    np.testing.assert_allclose(found["x_around2min"], 1)
    assert np.isnan(found["x_night"][20])


def test_time_of_night():
    recording = vagus.Recording(span_s=(3600, 10800), meta={"start_time": "2024-03-01T22:00:00"})
    found = extract(vagus.make_step("time-of-night", clock=True), recording)
    np.testing.assert_allclose(found["night_hours"][[0, -1]], [15 / 3600, 2 - 15 / 3600])
    np.testing.assert_allclose(found["night_clock_hour"], found["night_hours"] - 1)


def test_dynamics_refuse_a_wave_for_a_heart_rate():
    wave = vagus.Recording({"audio": vagus.Signal(np.ones(4000), 4000)})
    with pytest.raises(vagus.VagusError, match="4000 Hz"):
        vagus.apply("rate-dynamics", wave)


def test_a_device_s_rate_is_preferred_on_request_and_the_beats_stand_in():
    step, beats = vagus.make_step("pulse-rate", prefer="readings"), np.arange(0, 300, 0.8)
    for device, expected in ((60, 60), (0, 75)):
        readings = vagus.Events(np.arange(300), value=device)
        found = step.process(
            vagus.Recording(events={"beats": vagus.Events(beats), "heart_rate": readings})
        )
        assert found.signal("pulse_rate").samples[100] == pytest.approx(expected)
