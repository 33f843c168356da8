"""Sessions of the Empatica E4."""

import random
import shutil

import numpy as np
import pytest

import vagus

START = "1715466600.000000"
FILES = {
    "BVP.csv": f"{START}\n64.000000\n" + "-18.24\n3.50\n" * 320,
    "HR.csv": "1715466610.000000\n1.000000\n66.00\n69.50\n67.00\n",
    "ACC.csv": f"{START}, {START}, {START}\n32.000000, 32.000000, 32.000000\n" + "0,-32,64\n" * 320,
    "EDA.csv": f"{START}\n4.000000\n" + "0.25\n" * 40,
    "TEMP.csv": f"{START}\n4.000000\n" + "33.5\n" * 40,
    "IBI.csv": f"{START}, IBI\n5.0,1.0\n5.75,0.75\n7.5,0.875\n600.0,1.0\n601.0,1.0\n",
    "tags.csv": "1715466605.12\n",
}


@pytest.fixture
def session(tmp_path):
    (folder := tmp_path / "sessions" / "A01").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("form", ["folder", "zip"])
def test_a_session_is_one_recording_on_one_clock(session, form):
    path = session if form == "folder" else shutil.make_archive(session, "zip", session)
    recording = vagus.read(path)
    assert recording.meta["start_time"] == "2024-05-11T22:30:00+00:00"
    assert {n: (s.rate_hz, s.duration_s, s.samples[0]) for n, s in recording.signals.items()} == {
        "ppg": (64, 10, -18.24),
        "acc_x": (32, 10, 0),
        "acc_y": (32, 10, -0.5),
        "acc_z": (32, 10, 1),
        "eda": (4, 10, 0.25),
        "temperature": (4, 10, 33.5),
    }
    rates = recording.events["heart_rate"]
    assert (rates.onset_s.tolist(), rates.value.tolist()) == ([10, 11, 12], [66, 69.5, 67])
    assert recording.end_s == 601


def test_intervals_keep_their_gaps(session):
    beats = vagus.read(session / "IBI.csv").events["beats"]
    assert beats.onset_s.tolist() == [4, 5, 5.75, 6.625, 7.5, 599, 600, 601]
    assert np.diff(beats.onset_s)[beats.label[1:] != "gap"].tolist() == [1, 0.75, 0.875, 1, 1]


def test_the_zone_is_said_and_can_be_set(session):
    assert "data.timezone" in vagus.read(session / "HR.csv").notes[0]
    local = vagus.read(session / "HR.csv", timezone="Europe/Berlin")
    assert local.meta["start_time"] == "2024-05-12T00:30:10+02:00"


def test_a_folder_of_sessions_with_an_empty_file(session):
    shutil.make_archive(session.with_name("A02"), "zip", session)
    (session / "IBI.csv").write_text("")
    reader = vagus.reader_for(session.parent)
    found = {entry.recording: list(reader.load(entry).events) for entry in reader.cohort().entries}
    assert {name: "beats" in events for name, events in found.items()} == {"A01": 0, "A02": 1}


@pytest.mark.parametrize(
    "text",
    [
        "1715466600\r\n64\r\n1.5\r\n2.5\r\n",
        "1715466600,000000\n64,000000\n1,5\n2,5\n",
        "1715466600\n64\n1,5\n2,5\n",
        "2024-05-11 22:30:00\n64.0\n1.5\n2.5\n",
    ],
)
def test_a_renamed_pulse_wave_saved_again(nights, text):
    [night] = nights("wrist.csv", text, "utf-8-sig")
    assert night.signal("ppg").samples.tolist() == [1.5, 2.5]
    assert night.meta["start_time"] == "2024-05-11T22:30:00+00:00"


@pytest.mark.parametrize("name", ["HR.csv", "IBI.csv"])
def test_fuzz(fuzz, name):
    assert 0 < fuzz(name, FILES[name], "empatica") < 1


def test_fuzz_of_the_zip(session, tmp_path):
    shutil.make_archive(tmp_path / "a", "zip", session)
    whole, rng, refused = (file := tmp_path / "a.zip").read_bytes(), random.Random(0), 0
    reader = vagus.reader_for(file)
    for _ in range(60):
        damaged = bytearray(whole)
        damaged[rng.randrange(len(whole))] = rng.choice([0, 1, 12, 255])
        file.write_bytes(damaged)
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 60
