"""Tables of ready-made features."""

import numpy as np
import pandas as pd
import pytest

import vagus

NIGHTS = """subject,night,start_s,stage,age,score,hr,pulse_height
007,1,30,n2,40,1,61,0.2
8,1,0,W,50,2,70,inf
7,1,0,W,40,1,60,0.1
7,2,0,N2,40,1,62,NA
"""


def entries_of(path, **parameters):
    return vagus.make_step("feature-table", path=path, **parameters).cohort().entries


@pytest.mark.parametrize("as_parquet", [False, True])
def test_rows_are_grouped_and_put_in_time(table, as_parquet):
    file = table(NIGHTS)
    if as_parquet:
        pd.read_csv(file, dtype={"subject": str}).to_parquet(file := file.with_suffix(".parquet"))
    first, second, third = entries_of(file, labels=["score"])
    assert [e.recording for e in (first, second, third)] == ["007/1", "8/1", "007/2"]
    assert first.features.to_dict("list") == {
        "start_s": [0, 30],
        "hr": [60, 61],
        "pulse_height": [0.1, 0.2],
    }
    assert (list(first.labels["stage"]), first.labels["score"]) == (["W", "n2"], 1)
    assert (third.subject, third.labels["stage"], third.covariates) == ("007", "n2", {"age": 40})
    assert np.isnan(second.features["pulse_height"]).all()


def test_a_large_table_narrows_only_its_features(table, monkeypatch):
    monkeypatch.setattr("vagus_files._feature_table.LARGE_BYTES", 0)
    entry = entries_of(table("subject,start_s,label,hr\n1,100000.001,0.1,60.1\n"))[0]
    assert (entry.features["start_s"][0], entry.labels["label"]) == (100000.001, 0.1)
    assert entry.features["hr"].dtype == np.float32


def test_no_column_is_both_label_and_feature(table):
    entry = entries_of(table(NIGHTS), features=["h*"])[0]
    assert list(entry.features) == ["start_s", "hr"]
    assert "score" in entry.labels and "hr" not in entry.labels


def test_published_features_with_a_table_of_labels(data):
    folder = data / "physionet2016"
    entries = entries_of(folder / "tang_features.csv", label_table=folder / "quality.csv")
    features = pd.read_csv(folder / "tang_features.csv", index_col=0)
    quality = pd.read_csv(folder / "quality.csv", index_col=0)["quality"]
    assert {entry.recording: entry.labels["quality"] for entry in entries} == quality.to_dict()
    np.testing.assert_allclose(np.vstack([entry.features for entry in entries]), features)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (NIGHTS.replace("62", "6z"), "line 5, column 'hr': '6z'"),
        (NIGHTS.replace("\n8,", "\n,"), "'subject' is empty in data row 2"),
        ("subject,label\n1,a\n", "no feature"),
    ],
)
def test_faults_are_named(table, text, message):
    with pytest.raises(vagus.VagusError, match=message):
        entries_of(table(text))


@pytest.mark.parametrize(
    ("column", "dates"),
    [
        ("seen", ["14.03.2021", "02.04.2021"]),
        ("seen", ["3/14/21", "4/2/21"]),
        ("seen", ["2021-03-14T10:00:00Z", "2021-04-02T11:30:00Z"]),
        ("seen", ["14-Mar-2021", "02-Apr-2021"]),
        ("visit", [20210314, 20210402]),
        ("visitDate", [44269, 44288]),
    ],
)
def test_a_date_is_a_covariate_in_feature_tables_and_manifests(table, sound, column, dates):
    rows = "".join(f"{n},{sound(f'{n}.wav').name},{day},{n}.5\n" for n, day in enumerate(dates))
    file = table(f"subject,file,{column},x\n{rows}")
    for use in ("manifest", "feature-table"):
        cohort = vagus.make_step(use, path=file).cohort()
        assert [entry.covariates for entry in cohort.entries] == [{column: day} for day in dates]
        assert "is text" not in " ".join(cohort.notes)
    assert list(cohort.entries[0].features) == ["x"]
    assert list(entries_of(file, covariates=[])[0].features) == ["x"]
