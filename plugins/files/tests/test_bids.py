"""BIDS physiological recordings."""

import gzip
import json

import numpy as np
import pytest

import vagus

FACTS = {"SamplingFrequency": 50, "StartTime": -2, "Columns": ["cardiac", "respiratory"]}
ROWS = "1\t5\nn/a\tn/a\n3\t7\n"


@pytest.fixture
def physio(tmp_path):
    def write(name, rows=ROWS):
        (file := tmp_path / f"{name}_physio.tsv.gz").parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(gzip.compress(rows.encode()))
        return file

    return write


@pytest.mark.parametrize("rows", [ROWS, f"cardiac\trespiratory\n{ROWS}", ROWS.replace("\t", "  ")])
def test_the_json_gives_rate_names_units_and_start(physio, table, rows):
    table(json.dumps(FACTS | {"cardiac": {"Units": "mV"}}), "sub-1_task-rest_physio.json")
    recording = vagus.read(physio("sub-1_task-rest", rows))
    assert recording.rates_hz == {"cardiac": 50, "respiratory": 50}
    cardiac = recording.signal("cardiac")
    assert (cardiac.unit, cardiac.start_s) == ("mV", -2)
    np.testing.assert_array_equal(cardiac.samples, [1, np.nan, 3])


def test_a_data_set_inherits_from_above_and_knows_its_people(physio, table, tmp_path):
    table(json.dumps(FACTS), "task-rest_physio.json")
    table(json.dumps(FACTS | {"SamplingFrequency": 7}), "task-other_physio.json")
    table('{"SamplingFrequency": 100}', "sub-02/sub-02_physio.json")
    table("participant_id\tage\tgroup\nsub-01\t30\till\nsub-02\t41\twell\n", "participants.tsv")
    for who in ("sub-01", "sub-02"):
        physio(f"{who}/ses-1/func/{who}_ses-1_task-rest")
    physio("sub-01/func/sub-01_task-lost")
    reader = vagus.make_step("bids-physio", path=tmp_path)
    cohort = reader.cohort()
    assert [reader.load(entry).rates_hz["cardiac"] for entry in cohort.entries] == [50, 100]
    last = cohort.entries[1]
    assert (last.subject, last.labels, last.covariates) == ("02", {"group": "well"}, {"age": 41})
    assert "needs the _physio.json" in cohort.skipped["sub-01_task-lost_physio.tsv.gz"]


def test_too_few_names_are_refused(physio, table):
    table(json.dumps(FACTS | {"Columns": ["cardiac"]}), "a_physio.json")
    with pytest.raises(vagus.VagusError, match="2 columns, and its JSON names 1"):
        vagus.read(physio("a"))


def test_fuzz(physio, table, damage):
    reader, refused = vagus.make_step("bids-physio"), 0
    for turn in range(150):
        table((str, damage)[turn % 2](json.dumps(FACTS)), "a_physio.json")
        file = physio("a", (damage, str)[turn % 2](ROWS))
        if turn % 10 == 0:
            file.write_bytes(file.read_bytes()[: turn // 5])
        try:
            reader.load(reader.entries_in(file)[0])
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 150
