"""Sparse readings, movement, and what must not be staged."""

import numpy as np
import pytest
from scipy import ndimage

import vagus
from vagus_sleep._movement import per_second, sharpened
from vagus_sleep._thinned import thin

NIGHT_S = 4 * 3600
EPOCHS = vagus.Windows(np.arange(0, NIGHT_S, 30), 30)


def readings(every_s=5):
    times_s = np.arange(0, NIGHT_S + 1, every_s, dtype=float)
    return times_s, np.rint(60 + 3 * np.random.default_rng(0).normal(size=len(times_s)))


def watch(times_s, bpm):
    return vagus.Recording(events={"heart_rate": vagus.Events(times_s, value=bpm)})


def unusable(recording, step="night-rate"):
    marks = vagus.make_step(step).process(recording).events.get("unusable", vagus.Events())
    return np.column_stack([marks.onset_s, marks.end_s])


@pytest.mark.parametrize("every_s", [1, 60, 300, 600])
def test_readings_of_any_density_are_interpolated(every_s):
    times_s, bpm = readings(every_s)
    found = vagus.make_step("night-rate").process(watch(times_s, bpm))
    np.testing.assert_allclose(
        found.signal("pulse_rate").samples, np.interp(range(NIGHT_S), times_s, bpm)
    )
    spacing = vagus.make_step("rate-texture").extract(found, EPOCHS, [])["pulse_rate_spacing"]
    np.testing.assert_allclose(np.exp(spacing), max(every_s, 10))


def test_a_burst_of_readings_does_not_hide_that_the_rest_are_too_sparse():
    times_s = np.union1d(np.arange(0, NIGHT_S, 1200), np.arange(300))
    with pytest.raises(vagus.VagusError, match="every 20 minutes"):
        unusable(watch(times_s, 60 + times_s % 7))


@pytest.mark.parametrize("step", ["night-rate", "pulse-rate"])
def test_long_holes_and_frozen_stretches_are_not_staged(step):
    times_s, bpm = readings()
    bpm[(times_s >= 9000) & (times_s <= 10800)] = 90
    kept = (times_s <= 3000) | (times_s >= 4200)
    found = unusable(watch(times_s[kept], bpm[kept]), step)
    np.testing.assert_allclose(found[0], [3000, 4200], atol=6)
    np.testing.assert_allclose([found[1:].min(), found[1:].max()], [9000, 10800], atol=6)


@pytest.mark.parametrize("step", ["night-rate", "pulse-rate"])
@pytest.mark.parametrize(
    "recording",
    [
        watch(np.arange(0, NIGHT_S, 60), 62),
        vagus.Recording({"heart_rate": vagus.Signal(np.full(NIGHT_S, 62.0), 1)}),
        vagus.Recording(events={"beats": vagus.Events(np.arange(0, NIGHT_S, 0.9))}),
        vagus.Recording(
            events={"beats": vagus.Events((np.arange(0, NIGHT_S, 0.9) * 64).round() / 64)}
        ),
    ],
    ids=["readings", "signal", "beats", "beats-on-a-sampling-grid"],
)
def test_a_constant_rate_is_refused(step, recording):
    with pytest.raises(vagus.VagusError, match=r"throughout|frozen"):
        unusable(recording, step)


def test_a_running_sensor_s_loss_is_not_bridged_as_a_watch_s_pause_is():
    times_s, bpm = readings(1)
    lost = (times_s >= 3000) & (times_s < 3240)
    assert not len(unusable(watch(times_s[~lost], bpm[~lost])))
    sampled = vagus.Recording({"heart_rate": vagus.Signal(np.where(lost, np.nan, bpm), 1)})
    np.testing.assert_allclose(unusable(sampled), [[3000, 3240]], atol=1)


@pytest.mark.parametrize("step", ["night-rate", "pulse-rate"])
def test_every_epoch_of_the_real_nights_with_the_most_holes_is_staged(data, step):
    reader = vagus.make_step("sleep-accel", path=data / "sleep-accel")
    for entry in reader.cohort().entries:
        if entry.subject in ("1066528", "7749105"):
            assert not len(unusable(reader.load(entry), step))


def test_scant_beats_give_way_to_the_device_s_rate():
    beats = vagus.Events(np.random.default_rng(0).normal(0.7, 0.02, 3000).cumsum())
    found = vagus.make_step("night-rate").process(watch(*readings()).with_events({"beats": beats}))
    assert "beats" not in found.events
    assert found.signal("pulse_rate").samples.mean() == pytest.approx(60, abs=0.5)


def test_what_a_reader_marked_is_neither_read_nor_filled():
    times_s, bpm = readings()
    bpm[(times_s >= 3000) & (times_s < 3240)] = 200
    marked = watch(times_s, bpm).with_unusable([(3000, 3240)], "off the wrist")
    rate = vagus.make_step("night-rate").process(marked).signal("pulse_rate")
    assert rate.invalid.tolist() == [[3000, 3240]]
    assert np.nanmax(rate.samples) < 80


def test_what_is_no_night_is_refused_or_noted():
    step, (times_s, bpm) = vagus.make_step("night-rate"), readings()
    with pytest.raises(vagus.VagusError, match="A workout"):
        step.process(watch(times_s, bpm).with_meta(not_a_night="A workout."))
    notes = step.process(watch(times_s, bpm + 70).with_meta(start_time="2024-05-01T10:00")).notes
    assert "exercise" in notes[0]
    assert "daytime" in notes[1]
    assert not step.process(watch(times_s, bpm).with_meta(start_time="2024-05-01T23:00")).notes


@pytest.mark.parametrize(
    ("every_s", "counts", "kappa"), [(5, 1, "0.60"), (5, 0, "0.50"), (50, 0, "0.40")]
)
def test_the_note_gives_the_kappa_for_the_density(every_s, counts, kappa):
    night = vagus.make_step("night-rate").process(watch(*readings(every_s)))
    night = night.with_events({"movement": vagus.Events([0, 30], 30, value=[0, counts])})
    curves = {"without_movement": [[5, 0.5], [500, 0.3]], "with_movement": [[5, 0.6]]}
    assert f"about {kappa}" in vagus.make_step("expected-kappa", **curves).process(night).notes[-1]


def test_counts_are_shared_out_over_their_spans():
    counts = vagus.Events([0, 45, 120], [45, 30, 30], value=[90, 300, 0])
    found = per_second(counts, vagus.Windows(np.arange(5) * 30, 30))
    np.testing.assert_allclose(found, [2, 6, 10, np.nan, 0], atol=1e-9)


def test_sharpening_finds_the_epochs_that_moved():
    counts = np.zeros(100)
    counts[[20, 27, 60]] = 5, 9, 2
    found = sharpened(ndimage.gaussian_filter1d(counts, 5 / 3), 5 / 3)
    assert sorted(np.argsort(found)[-3:]) == [20, 27, 60]
    assert found.sum() == pytest.approx(16, rel=0.01)


def moved(recording):
    step = vagus.make_step("movement")
    return step.extract(recording, EPOCHS, step.columns())


def test_movement_is_alike_from_counts_of_any_unit_and_an_accelerometer():
    rng = np.random.default_rng(0)
    counts = (rng.random(len(EPOCHS)) < 0.04) * rng.uniform(0.2, 1, len(EPOCHS))
    smooth = ndimage.gaussian_filter1d(counts, 5 / 3)
    raw, scaled, smoothed = (
        moved(vagus.Recording(events={"movement": vagus.Events(EPOCHS.start_s, 30, value=each)}))
        for each in (counts, 70 * counts + 3, smooth)
    )
    g = 1 + rng.normal(size=NIGHT_S * 10) * (np.repeat(counts, 300) + 0.003)
    shaken = moved(vagus.Recording({"acc_z": vagus.Signal(1000 * g, 10, "mg")}))
    np.testing.assert_allclose(scaled["movement_size"], raw["movement_size"], atol=1e-6)
    for other in (smoothed, shaken):
        assert np.abs(other["movement_size"] - raw["movement_size"]).mean() < 0.05


def test_steps_show_walking_and_never_stillness():
    steps = vagus.Events([600, 1200, 3000], [60, 60, 3600], "steps", [40, 2, 5000])
    found = moved(vagus.Recording(events={"movement": steps}))
    assert np.flatnonzero(found.pop("movement_walking") == 1).tolist() == [20, 21]
    assert all(np.isnan(values).all() for values in found.values())


def test_thinning_takes_means_and_samples():
    times_s, bpm = readings()
    means = thin(times_s, bpm, "mean", 60, np.random.default_rng(0))
    expected = [bpm[(times_s >= at) & (times_s < at + 60)].mean() for at in means.onset_s]
    np.testing.assert_allclose(means.value, expected, atol=0.5)
    for way in ("sample", "uneven"):
        some = thin(times_s, bpm, way, 120, np.random.default_rng(0))
        np.testing.assert_array_equal(some.value, np.interp(some.onset_s, times_s, bpm))
        assert np.diff(some.onset_s).mean() == pytest.approx(120, rel=0.15)


def test_copies_keep_their_subject_and_stages(data):
    source = {"use": "sleep-accel", "movement": True}
    copies = ["as-read", "sample-300-no-movement"]
    reader = vagus.make_step("thinned", path=data / "sleep-accel", source=source, copies=copies)
    entries = [each for each in reader.cohort().entries if each.subject == "46343"]
    whole, sparse = map(reader.load, entries)
    assert whole.events["movement"].value[:2].tolist() == [38.634, 31.641]
    assert list(sparse.events) == ["heart_rate"]
    assert len(sparse.events["heart_rate"]) == pytest.approx(17010 / 300, abs=2)
    assert len(sparse.annotations["stage"]) == len(whole.annotations["stage"]) == 554


def test_the_publisher_s_acceleration_gives_counts(tmp_path):
    np.savetxt(tmp_path / "7_heartrate.txt", np.column_stack(readings())[:30], delimiter=",")
    (tmp_path / "7_labeled_sleep.txt").write_text("0 0\n30 2\n")
    time_s = np.arange(3000) / 50
    x = np.where(time_s < 30, 0.5 * np.sin(2 * np.pi * 5 * time_s), 0)
    np.savetxt(
        tmp_path / "7_acceleration.txt", np.column_stack([time_s, x, 0 * x, 0 * x - 1]), "%.4f"
    )
    reader = vagus.make_step("sleep-accel", path=tmp_path, movement=True)
    counts = reader.load(reader.cohort().entries[0]).events["movement"].value
    np.testing.assert_allclose(counts, np.repeat([0.5 / 2**0.5 - 0.015, 0], 30), atol=0.005)
