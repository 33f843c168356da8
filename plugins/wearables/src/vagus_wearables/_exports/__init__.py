"""What watches and sleep apps export."""

import vagus

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xls", ".ods", ".parquet")


def _export(name: str, summary: str, target: str, *endings: str) -> vagus.Declaration:
    """A reader that takes a zip and a folder too."""
    target = f"vagus_wearables._exports.{target}"
    return vagus.Declaration(name, summary, target, endings=(*endings, ".zip", "/"))


READERS = [
    vagus.Declaration(
        "watch",
        "A table of times and heart rates",
        "vagus_wearables._exports.watch:Watch",
        endings=_TABLES,
    ),
    _export(
        "apple-health",
        "The nights in Apple Health's export",
        "apple:AppleHealth",
        *(".xml", ".csv", ".tsv", ".txt"),
    ),
    _export("fitbit", "The nights in Fitbit's export", "fitbit:Fitbit", ".json", ".csv"),
    _export(
        "garmin", "The nights in Garmin's JSON and FIT files", "garmin:Garmin", ".json", ".fit"
    ),
    _export("google-fit", "The nights in Google Fit's JSON", "google_fit:GoogleFit", ".json"),
    _export(
        "health-connect",
        "The nights in Health Connect's database",
        "health_connect:HealthConnect",
        ".db",
    ),
    _export("oura", "The nights in Oura's export", "oura:Oura", ".csv", ".json"),
    _export("samsung", "The nights in Samsung Health's download", "samsung:Samsung", ".csv"),
    _export(
        "sleep-as-android",
        "The nights in Sleep as Android's export",
        "sleep_as_android:SleepAsAndroid",
        ".csv",
    ),
    _export("withings", "The nights in Withings' archive", "withings:Withings", ".csv"),
]

EXAMPLES = [
    vagus.Declaration(name, "A made-up night", "vagus_wearables._exports.examples:example")
    for name in (
        "apple-health",
        "fitbit",
        "garmin",
        "health-connect",
        "oura",
        "samsung",
        "withings",
    )
]
