"""The three formats of workbooks, each written by a library other than the one that reads it."""

import datetime
import random

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt

import vagus
from vagus import tables

HEADER = ["subject", "label", "bmi", "time"]
ROWS = [
    ["007", "sévère", 21.5, datetime.datetime(2024, 3, 1, 23, 59, 30)],
    [8, "mild", None, datetime.datetime(2024, 3, 2)],
]


def write(path, ending):
    if ending == "xls":
        sheet = (book := xlwt.Workbook()).add_sheet("labels")
        for row, values in enumerate([HEADER, *ROWS], 2):
            for column, value in enumerate(values, 1):
                form = "yyyy-mm-dd hh:mm:ss" if isinstance(value, datetime.datetime) else "General"
                sheet.write(row, column, value, xlwt.easyxf(num_format_str=form))
        book.save(path)
    else:
        frame = pd.DataFrame(ROWS, columns=HEADER)
        with path.open("wb") as file:
            engine = {"xlsx": "openpyxl", "ods": "odf"}[ending]
            frame.to_excel(file, index=False, startrow=2, startcol=1, engine=engine)
    return path


def workbook(path, cells):
    book = openpyxl.Workbook()
    for place, value in cells.items():
        book.active[place] = value
    book.save(path)
    return path


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_each_format_gives_the_table_whatever_its_name(tmp_path, ending):
    frame = tables.read_table(write(tmp_path / "table.csv", ending))
    assert list(frame) == HEADER
    assert frame[["subject", "label"]].to_numpy().tolist() == [["007", "sévère"], ["8", "mild"]]
    np.testing.assert_array_equal(frame["bmi"], [21.5, np.nan])
    assert list(frame["time"]) == ["2024-03-01 23:59:30", "2024-03-02 00:00:00"]


@pytest.mark.parametrize("ending", ["xlsx", "xls", "ods"])
def test_a_fault_is_named_by_its_row_in_the_sheet(tmp_path, ending):
    with pytest.raises(vagus.VagusError, match="line 4, column 'label'"):
        tables.read_table(write(tmp_path / "table", ending), numbers=["label"])


def test_an_error_keeps_its_place_where_position_is_time(tmp_path):
    path = workbook(tmp_path / "t.xlsx", {"A1": "x", "A2": 1, "A3": "#N/A", "A4": 3})
    np.testing.assert_array_equal(tables.read_table(path, keep_empty=True)["x"], [1, np.nan, 3])


def test_a_stray_cell_in_the_far_corner_is_refused(tmp_path):
    with pytest.raises(vagus.VagusError, match="limit"):
        tables.read_table(workbook(tmp_path / "t.xlsx", {"A1": "x", "XFD1048576": 1}))


@pytest.mark.parametrize("ending", ["xls", "ods"])
def test_damaged_workbooks_raise_only_our_error(tmp_path, ending):
    whole, rng, refused = write(tmp_path / "t", ending).read_bytes(), random.Random(0), 0
    for _ in range(100):
        damaged = bytearray(whole)
        for _ in range(rng.randint(1, 12)):
            damaged[rng.randrange(len(damaged))] = rng.choice(b"\0\1\x7f\xff")
        (tmp_path / "t").write_bytes(damaged)
        try:
            tables.read_table(tmp_path / "t")
        except vagus.VagusError:
            refused += 1
    assert 0 < refused < 100
