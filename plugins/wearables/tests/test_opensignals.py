import json
import random
import shutil

import h5py
import numpy as np
import pytest

import vagus
from vagus_wearables._oximetry import saturation

SPO2 = "opensignals/signal_sample_single_hub_{}_2018_9_3.{}"


def test_text_and_h5_agree_and_spo2_is_marked(data):
    text, h5 = (
        vagus.read(data / SPO2.format(*name)) for name in (("fSpO2", "txt"), ("fspo2", "h5"))
    )
    assert text.rates_hz == {"red": 1000, "infrared": 1000, "ppg": 1000, "spo2": 1}
    for name, signal in text.signals.items():
        np.testing.assert_array_equal(signal.samples, h5.signal(name).samples)
    assert text.meta == h5.meta
    assert text.meta["start_time"] == "2018-09-03T13:31:53.842000"
    assert np.isnan(text.signal("red").samples[0])
    assert "uncalibrated" in text.signal("spo2").unit
    assert 80 < np.nanmedian(text.signal("spo2").samples) <= 100


def test_saturation_follows_the_ratio_of_ratios():
    pulse = np.sin(2 * np.pi * 1.2 * np.arange(6000) / 200)
    red, infrared = (vagus.Signal(dc * (1 + ac * pulse), 200) for dc, ac in ((3, 0.012), (7, 0.02)))
    np.testing.assert_allclose(saturation(red, infrared).samples, 110 - 25 * 0.6, atol=0.01)
    noise = red.with_samples(np.random.default_rng(0).normal(3, 0.1, 6000))
    assert not saturation(noise, infrared).valid.any()
    assert not saturation(*[red.with_samples(np.ones(6000))] * 2).valid.any()


def test_units_follow_the_vendor(data):
    bvp = vagus.read(data / "opensignals/bvp_sample.txt").signal("ppg")
    assert (bvp.samples[0], bvp.unit) == (pytest.approx(3 * 39072 / 2**16 / 0.190060606), "µA")
    axes = vagus.read(data / "opensignals/sync_acc_2.txt").signals
    gravity = np.linalg.norm([axes[f"acc_{axis}"].samples for axis in "xyz"], axis=0)
    assert np.median(gravity) == pytest.approx(1, abs=0.05)


def test_two_devices_side_by_side(data):
    signals = vagus.read(data / "opensignals/sync_cable_acoustic.txt").signals
    assert {name: s.samples[0] for name, s in signals.items()} == {"CH1": 32682, "CH1-2": 32489}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", ["bvp_sample.txt", "bvp_motion_artifact.txt"])
def test_lost_samples_are_gaps_though_the_counter_wraps(data, nights, name, encoding):
    lines = (data / "opensignals" / name).read_text().splitlines()[:103]
    [night] = nights("a.txt", "\n".join(lines[:16] + lines[21:]), encoding)
    [signal] = night.signals.values()
    assert len(signal) == 100
    assert signal.invalid.tolist() == [[0.013, 0.018]]


def test_h5_data_in_another_file_is_refused(data, tmp_path):
    file = shutil.copyfile(data / SPO2.format("fspo2", "h5"), tmp_path / "a.h5")
    with h5py.File(file, "r+") as root:
        raw = next(iter(root.values()))["raw"]
        del raw["channel_9"]
        raw["channel_9"] = h5py.ExternalLink("other.h5", "/x")
    with pytest.raises(vagus.VagusError, match="of its own"):
        vagus.read(file)


def test_fuzz(data, fuzz):
    text = "\n".join((data / "opensignals/sync_acc_2.txt").read_text().splitlines()[:20])
    assert 0 < fuzz("a.txt", text, "opensignals", rounds=300) < 1


@pytest.mark.parametrize(("name", "rows"), [("acoustic", 20250), ("light", 29769)])
def test_two_hubs_stay_in_step_and_in_one_order(data, name, rows):
    file = data / f"opensignals/sync_cable_{name}.txt"
    for recording in (vagus.read(file), vagus.read(file.with_suffix(".h5"))):
        samples = np.column_stack([recording.signal(each).samples for each in ("CH1", "CH1-2")])
        np.testing.assert_array_equal(samples, np.loadtxt(file)[:rows, [2, 5]])


def test_rows_that_both_hubs_lost_are_one_gap(data, nights):
    lines = (data / "opensignals/sync_cable_acoustic.txt").read_text().splitlines()[:103]
    [night] = nights("a.txt", "\n".join(lines[:16] + lines[21:]))
    assert [each.invalid.tolist() for each in night.signals.values()] == [[[0.013, 0.018]]] * 2


@pytest.mark.parametrize(("line", "mark"), [(3, "#N/A"), (3, "#"), (10, "# "), (19, "#")])
def test_a_row_that_starts_with_a_hash_is_named(data, nights, line, mark):
    lines = (data / "opensignals/bvp_sample.txt").read_text().splitlines()[:20]
    [night] = nights("a.txt", "\n".join([*lines[:9], "# stood up", *lines[9:]]))
    assert (len(night.signal("ppg")), len(night.notes)) == (17, 1)
    lines[line] = mark + lines[line]
    with pytest.raises(vagus.VagusError, match=f"line {line + 1} is '#"):
        nights("a.txt", "\n".join(lines))


def phone(sensors, times_s, values):
    facts = {"sensor": sensors, "label": sensors, "column": ["nSeq", *sensors], "device": "android"}
    facts |= {"sampling rate": 100, "resolution": [1] * len(sensors)}
    rows = (
        "\t".join(map(str, [10**15 + round(at * 1e9), *row, ""]))
        for at, row in zip(times_s, values, strict=True)
    )
    top = ["# OpenSignals Text File Format", f"# {json.dumps({'internal sensors': facts})}"]
    return "\n".join([*top, "# EndOfHeader", *rows])


def test_a_phones_light_holds_between_readings(nights):
    [night] = nights("a.txt", phone(["Light"], range(61), np.arange(61.0)[:, None]))
    light = night.signal("Light")
    assert light.duration_s == pytest.approx(60, abs=0.02)
    np.testing.assert_array_equal(light.samples, np.floor(light.times_s))


def test_a_phones_accelerometer_is_in_g_on_its_own_clock(nights):
    times_s = np.r_[0:100, 99, 99, 102:200, 300:400] / 100
    values = np.column_stack([times_s, times_s, np.full(len(times_s), 9.80665)])
    [night] = nights("a.txt", phone(["xAcc", "yAcc", "zAcc"], times_s, values))
    x, z = night.signal("acc_x"), night.signal("acc_z")
    np.testing.assert_allclose(x.samples[x.valid] * 9.80665, x.times_s[x.valid], atol=1e-9)
    assert (z.samples[0], z.unit, z.invalid.tolist()) == (1, "g", [[1.99, 3]])


def test_fuzz_of_a_phones_file(fuzz):
    assert (
        0 < fuzz("a.txt", phone(["xAcc"], np.arange(9) / 100, np.ones((9, 1))), "opensignals") < 1
    )


def write_h5(file, facts, **datasets):
    with h5py.File(file, "w") as root:
        group = root.create_group("00:07:80:00:00:01")
        group.attrs.update(facts)
        for name, values in datasets.items():
            group.create_dataset(f"raw/{name}", data=values).attrs.update(label="CH1", sensor="BVP")


def test_a_heap_on_which_hdf5_would_hang_is_refused(tmp_path):
    write_h5(file := tmp_path / "a.h5", {"date": "2020-1-2"})
    content = file.read_bytes()
    first = content.index(b"GCOL") + 16
    file.write_bytes(content[:first] + bytes(16) + content[first + 16 :])
    with pytest.raises(vagus.VagusError, match="damaged heap"):
        vagus.read(file)


def test_fuzz_of_h5_in_its_values_and_its_bytes(tmp_path):
    facts = {"channels": [1], "resolution": [16], "sampling rate": 100, "date": "2020-1-2"}
    facts |= {"time": "1:2:3", "nSeq": np.arange(9)[:, None], "channel_1": np.ones((9, 1))}
    junk = [0, -1, 1e300, np.nan, "x", [], [1, 1], [[2]], [np.inf], np.zeros((2, 2, 2)), [b"a"]]
    rng, reader, refused = random.Random(0), vagus.make_step("opensignals"), 0
    for turn in range(300):
        own = facts | ({rng.choice(list(facts)): rng.choice(junk)} if turn % 2 else {})
        datasets = {name: own.pop(name) for name in ("nSeq", "channel_1")}
        write_h5(file := tmp_path / f"{turn}.h5", own, **datasets)
        if not turn % 2:
            damaged = bytearray(file.read_bytes())
            for at in rng.sample(np.flatnonzero(damaged).tolist(), 2):
                damaged[at] = rng.choice([0, 1, 127, 255])
            file.write_bytes(damaged)
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 300
