"""Readers of watches, sleep apps and PLUX devices."""

import vagus
from vagus_wearables import _exports

VAGUS_CONTRACT = 1

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")


@vagus.hookimpl
def vagus_readers() -> list[vagus.Declaration]:
    return [
        *_exports.READERS,
        vagus.Declaration(
            "beat-list",
            "A list of beat times or RR intervals",
            "vagus_wearables._beat_list:BeatList",
            endings=(*_TABLES, ".rr", ".ibi"),
        ),
        vagus.Declaration(
            "empatica",
            "An Empatica E4 session: a file, its folder or its zip",
            "vagus_wearables._empatica:Empatica",
            endings=(".csv", ".zip", "/"),
        ),
        vagus.Declaration(
            "polar",
            "Polar Sensor Logger's intervals and waves, and Polar Flow's sessions",
            "vagus_wearables._polar:Polar",
            endings=(".txt", ".csv"),
        ),
        vagus.Declaration(
            "opensignals",
            "OpenSignals TXT and H5, with an uncalibrated SpO2",
            "vagus_wearables._opensignals:OpenSignals",
            endings=(".txt", ".h5", ".hdf5"),
        ),
        vagus.Declaration(
            "sleep-accel",
            "Walch's nights: an Apple Watch's heart rate and scored stages",
            "vagus_wearables._sleep_accel:SleepAccel",
            endings=(".txt",),
        ),
    ]


@vagus.hookimpl
def vagus_datasets() -> list[vagus.DataSet]:
    return [
        vagus.DataSet(
            name="sleep-accel",
            summary="31 nights of heart rate from an Apple Watch, with scored stages",
            citation="Walch et al. 2019, Sleep 42(12):zsz180, https://doi.org/10.1093/sleep/zsz180",
            terms="Open Data Commons Attribution License 1.0",
            layout="heart_rate/ID_heartrate.txt and labels/ID_labeled_sleep.txt",
            page="https://physionet.org/content/sleep-accel/1.0.0/",
            files_url="https://physionet.org/files/sleep-accel/1.0.0/",
            include=("heart_rate/*", "labels/*"),
        )
    ]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    return [*_exports.EXAMPLES]
