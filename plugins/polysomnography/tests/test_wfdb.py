import shutil

import numpy as np
import pytest
import wfdb

import vagus


def test_slpdb_lists_people_and_covariates(data):
    entries = {
        e.recording: e for e in vagus.make_step("slpdb", path=data / "slpdb").cohort().entries
    }
    assert len(entries) == 18
    assert len({entry.subject for entry in entries.values()}) == 16
    assert entries["slp02a"].subject == entries["slp02b"].subject
    assert entries["slp37"].covariates == {"age": 39, "sex": "M", "weight_kg": 125}


@pytest.mark.parametrize("name", ["slp01a", "slp02b"])
def test_beats_and_stages_equal_the_library(data, name):
    recording = vagus.read(data / "slpdb" / f"{name}.ecg")
    beats, marks = (wfdb.rdann(str(data / "slpdb" / name), ending) for ending in ("ecg", "st"))
    np.testing.assert_array_equal(recording.events["beats"].onset_s, beats.sample / 250)
    assert recording.events["beats"].label.tolist() == beats.symbol
    names = {"W": "W", "1": "N1", "2": "N2", "3": "N3", "4": "N3", "R": "REM"}
    stages = recording.annotations["stage"]
    found = np.append(stages.label, "")[stages.index_at(marks.sample / 250 + 15)]
    assert found.tolist() == [names.get(note.split()[0], "") for note in marks.aux_note]
    assert not (stages.onset_s % 30).any()


def test_a_short_year_and_no_date(data):
    assert vagus.read(data / "slpdb/slp32.hea").meta == {"start_time": "1989-07-20T01:05:30"}
    assert vagus.read(data / "slpdb/slp67x.hea").meta == {"start_time_of_day": "01:06:00"}


def test_signals_keep_their_own_rates_despite_a_short_year(tmp_path):
    fast, slow = np.sin(np.arange(200.0)), np.cos(np.arange(100.0))
    fast[7] = np.nan
    wfdb.wrsamp(
        "r",
        50,
        ["mV", "NU"],
        ["ECG", "PLETH"],
        e_p_signal=[fast, slow],
        samps_per_frame=[2, 1],
        fmt=["212", "212"],
        adc_gain=[1000, 1000],
        baseline=[0, 0],
        write_dir=str(tmp_path),
    )
    header = tmp_path / "r.hea"
    header.write_text(header.read_text().replace("\n", " 1:05:30 20/7/89\n", 1))
    recording = vagus.read(header)
    assert recording.rates_hz == {"ECG": 100, "PLETH": 50}
    np.testing.assert_allclose(recording.signal("ECG").samples, fast, atol=1e-3)
    picked = vagus.read(tmp_path / "r.dat", channels={"ppg": "PLETH"})
    np.testing.assert_allclose(picked.signal("ppg").samples, slow, atol=1e-3)
    header.write_text(header.read_text().replace(" 100 ", " 99999999999 ", 1))
    with pytest.raises(vagus.VagusError, match="too few"):
        vagus.read(header)


def test_beats_without_a_header_use_their_stated_rate(data, tmp_path):
    file = shutil.copy(data / "slpdb/slp01a.ecg", tmp_path)
    assert vagus.read(file).events["beats"].onset_s[-1] == pytest.approx(7200, abs=2)


def test_a_record_without_stages_is_listed_as_skipped(data, tmp_path):
    for name in ("slp01a.hea", "slp01a.ecg"):
        shutil.copy(data / "slpdb" / name, tmp_path)
    cohort = vagus.make_step("slpdb", path=tmp_path).cohort()
    assert cohort.skipped == {"slp01a": "slp01a.st is missing."}


def test_fuzz(data, tmp_path):
    rng, reader = np.random.default_rng(0), vagus.make_step("wfdb")
    clean = {
        end: (data / f"slpdb/slp01a{end}").read_bytes()[:300] for end in (".hea", ".st", ".ecg")
    }
    outcomes = set()
    for _ in range(400):
        for ending, content in clean.items():
            changed = bytearray(content)
            for at in rng.integers(0, len(changed), rng.integers(4)):
                changed[at] = rng.choice([rng.integers(256), *b"09 /\n"])
            (tmp_path / f"r{ending}").write_bytes(changed)
        try:
            outcomes.add(type(reader.load(reader.entries_in(tmp_path / "r.hea")[0])))
        except vagus.VagusError as error:
            outcomes.add(type(error))
    assert outcomes == {vagus.Recording, vagus.VagusError}


def annotate(folder, ending, samples, symbol, **more):
    symbols = [symbol] * len(samples)
    wfdb.wrann("r", ending, np.array(samples), symbols, fs=100, write_dir=str(folder), **more)


def test_beats_come_from_the_first_file_that_has_any(tmp_path):
    (tmp_path / "r.hea").write_text("r 0 100 1000\n")
    annotate(tmp_path, "atr", [5], "+", aux_note=["(AFIB"])
    annotate(tmp_path, "qrs", [100, 200, 300], "N")
    for name in ("r.hea", "r.atr"):
        assert len(vagus.read(tmp_path / name).events["beats"]) == 3
    annotate(tmp_path, "qrsc", [100, 300], "N")
    corrected = vagus.read(tmp_path / "r.hea")
    assert len(corrected.events["beats"]) == 2
    assert ".qrsc" in corrected.notes[0]
    assert len(vagus.read(tmp_path / "r.qrs").events["beats"]) == 3


def test_emblas_notes_give_wake_and_events(tmp_path):
    notes = ["SLEEP-S0 30 W ROC-LOC", "SLEEP-S2 30 S2 ROC-LOC", "MCAP-A1 7 S2 C4-A1"]
    annotate(tmp_path, "st", [3000, 6000, 6500], '"', aux_note=notes)
    marks = vagus.read(tmp_path / "r.st").annotations
    assert marks["stage"].label.tolist() == ["W", "N2"]
    assert (marks["event"].label.tolist(), marks["event"].end_s.tolist()) == (["MCAP-A1"], [72])


@pytest.mark.parametrize(
    ("gain", "unit"), [("200", "mV"), ("200(0)", "mV"), ("200/uV", "uV"), ("0", None)]
)
def test_a_gain_without_a_unit_means_millivolts(tmp_path, gain, unit):
    (tmp_path / "r.hea").write_text(f"r 1 100 2\nr.dat 16 {gain} 12 0 0 0 0 ECG\n")
    np.array([200, 400], "<i2").tofile(tmp_path / "r.dat")
    signal = vagus.read(tmp_path / "r.hea").signal("ECG")
    assert (signal.samples.tolist(), signal.unit) == ([1, 2], unit)
