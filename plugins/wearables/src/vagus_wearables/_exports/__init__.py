"""What watches and sleep apps export."""

import vagus

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".parquet")

READERS = [
    vagus.Declaration(
        "watch",
        "A table of times and heart rates",
        "vagus_wearables._watch:Watch",
        endings=_TABLES,
    ),
    vagus.Declaration(
        "google-fit",
        "Sleep stages or heart rate in Google Fit's JSON",
        "vagus_wearables._google_fit:GoogleFit",
        endings=(".json",),
    ),
    vagus.Declaration(
        "sleep-as-android",
        "The nights in Sleep as Android's export",
        "vagus_wearables._sleep_as_android:SleepAsAndroid",
        endings=(".csv",),
    ),
]
