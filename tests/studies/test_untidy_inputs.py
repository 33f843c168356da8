"""Ordinary faults of a cohort that only the core and several plugins together can name."""

import re

import numpy as np
import pandas as pd
import pytest
import soundfile

import vagus


@pytest.fixture
def recipe(tmp_path):
    """Eight people whose class goes with their site, in a table as a spreadsheet saves it."""
    rows = ["File;Subject;Diagnosis;Site"]
    for person in range(8):
        sound = np.random.default_rng(person).normal(0, 0.1, 4000)
        soundfile.write(tmp_path / f"{person}.wav", sound, 4000 if person else 2000)
        rows.append(f"{person}.wav;{person:03};" + ("Healthy;north", "asthma ;south")[person % 2])
    (tmp_path / "recordings.csv").write_text("\r\n".join(rows), "utf-16")
    return {
        "data": {"use": "manifest", "path": str(tmp_path / "recordings.csv")},
        "target": {"column": "diagnosis"},
        "features": [{"use": "mfcc"}],
        "model": {"use": "logistic"},
        "evaluate": {"use": "subject-folds", "folds": 2},
    }


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"evaluate": {"use": "subject-folds", "folds": 5}}, "has 4 subjects, fewer than the 5"),
        ({"evaluate": {"use": "leave-one-group-out"}}, "would train without the class 'Healthy'"),
        ({"select": [{"use": "smote"}]}, "Set neighbours = 1"),
        ({"preprocess": [{"use": "butterworth", "high_hz": 2500}]}, "butterworth.* at 4000 Hz"),
    ],
)
def test_check_names_the_fault_before_any_computing(recipe, change, message):
    with pytest.raises(vagus.RecipeError, match=message):
        vagus.check(recipe | change)


def test_one_slow_recording_is_named_and_spares_the_others(recipe):
    notes = vagus.check(recipe | {"preprocess": [{"use": "butterworth", "high_hz": 1500}]})
    assert re.search("butterworth.* at 2000 Hz", notes.to_csv())


TABLES = {"csv": ("ppg", 1.5), "hypnogram": ("stage", "N2"), "beat-list": ("rr", 1000)}


@pytest.mark.parametrize("use", TABLES)
@pytest.mark.parametrize("start", ["2024-10-27 01:30", "2024-03-31 01:30"])
def test_no_table_loses_or_gains_an_hour_of_summer_time(tmp_path, use, start):
    clock = pd.date_range(start, periods=7200, freq="s", tz="Europe/Berlin").tz_localize(None)
    name, value = TABLES[use]
    pd.DataFrame({"time": clock, name: value}).to_csv(file := tmp_path / "a.csv", index=False)
    found = vagus.inspect(file, {"data.use": use})
    assert found["duration_s"] == pytest.approx(7200, abs=1)
    assert "summer time" in " ".join(found["notes"])


@pytest.mark.parametrize("use", TABLES)
def test_no_table_mixes_two_people(tmp_path, use):
    name, value = TABLES[use]
    rows = pd.DataFrame({"Id": ["A"] * 10 + ["B"] * 20, "time_s": np.r_[0:10, 0:20], name: value})
    rows.to_csv(file := tmp_path / "a.csv", index=False)
    assert [entry.subject for entry in vagus.reader_for(file).entries_in(file)] == ["a", "b"]
    found = vagus.inspect(file, {"data.person": "B"})
    assert (found["reader"], found["duration_s"]) == (use, pytest.approx(20, abs=1))
