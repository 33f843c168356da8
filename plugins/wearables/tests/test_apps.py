import json
import zipfile

import pytest

import vagus

ZERO = 1709334000  # 2024-03-01 23:00 UTC
RUNS = [(0, 600, 1), (600, 1800, 4), (1800, 2400, 5), (2400, 3000, 6)]
EXPECTED = [(0, "W"), (600, "light"), (1800, "N3"), (2400, "REM")]


def changes(night):
    stages = night.annotations["stage"]
    return list(zip(stages.onset_s.tolist(), stages.label.tolist(), strict=True))


def points(runs, kind, takeout=False, key="intVal"):
    return [
        {
            "startTimeNanos": str((ZERO + start) * 10**9),
            "endTimeNanos": (ZERO + end) * 10**9,
            "dataTypeName": f"com.google.{kind}",
            **({"fitValue": [{"value": {key: code}}]} if takeout else {"value": [{key: code}]}),
        }
        for start, end, code in runs
    ]


def session():
    def span(start, end, name):
        clock = [f"2024-03-01T23:{at // 60:02}:00.000Z" for at in (start, end)]
        return {"fitnessActivity": name, "startTime": clock[0], "endTime": clock[1]}

    names = {1: "awake", 4: "light", 5: "deep", 6: "rem"}
    segments = [span(start, end, f"sleep.{names[code]}") for start, end, code in RUNS]
    return span(0, 3000, "sleep") | {"segment": segments}


OLD = [(start, end, {1: 112, 4: 109, 5: 110, 6: 111}[code]) for start, end, code in RUNS]
GOOGLE = [
    {"point": points(RUNS, "sleep.segment")},
    {"bucket": [{"dataset": [{"point": points(RUNS, "sleep.segment")}]}]},
    {"Data Points": points(RUNS[::-1], "sleep.segment", takeout=True)},
    {"Data Points": points([*OLD, (4000, 5000, 1)], "activity.segment", takeout=True)},
    session(),
]


@pytest.mark.parametrize("content", GOOGLE)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_google_fit_in_all_its_forms(nights, content, encoding):
    [night] = nights("fit.json", json.dumps(content), encoding)
    assert changes(night) == EXPECTED
    assert night.meta["start_time"] == "2024-03-01T23:00:00+00:00"


def test_google_fit_nights_and_heart_rate(nights):
    two = RUNS + [(start + 86400, end + 86400, code) for start, end, code in RUNS]
    found = nights("fit.json", json.dumps({"point": points(two, "sleep.segment")}))
    assert [changes(night) for night in found] == [EXPECTED] * 2
    rates = points([(at, at, 60.0 + at) for at in (0, 5, 9)], "heart_rate.bpm", True, "fpVal")
    [night] = nights("fit.json", json.dumps({"Data Points": rates}))
    assert night.events["heart_rate"].value.tolist() == [60, 65, 69]
    assert night.meta["start_time"] == "2024-03-01T23:00:00+00:00"


def test_google_fit_leaves_a_gap_between_segments_unscored(nights):
    content = session()
    del content["segment"][1]
    [night] = nights("fit.json", json.dumps(content))
    assert night.annotations["stage"].index_at([1000]).tolist() == [-1]
    assert "unscored" in night.notes[0]
    del content["segment"]
    assert changes(nights("fit.json", json.dumps(content))[0]) == [(0, "sleep")]


def test_google_fit_passes_over_an_empty_point(nights):
    rates = points([(at, at, 60.0 + at) for at in (0, 5, 9)], "heart_rate.bpm", True, "fpVal")
    rates[1]["fitValue"] = []
    [night] = nights("fit.json", json.dumps({"Data Points": rates}))
    assert night.events["heart_rate"].value.tolist() == [60, 69]


def test_google_fit_takeout_is_one_export(tmp_path, loaded):
    rates = points(
        [(at, at, 60.0 + at % 7) for at in range(0, 3000, 60)], "heart_rate.bpm", True, "fpVal"
    )
    steps = points([(60, 120, 14)], "step_count.delta", True)
    files = {
        "All Data/derived_com.google.heart_rate.bpm_com.google.a.json": {"Data Points": rates},
        "All Data/derived_com.google.step_count.delta_com.google.json": {"Data Points": steps},
        "All Sessions/2024-03-02T00_00_00+01_00_SLEEP.json": session(),
        "All Sessions/2024-03-02T09_00_00+01_00_WALKING.json": {"fitnessActivity": "walking"},
    }
    with zipfile.ZipFile(tmp_path / "takeout.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(f"Takeout/Fit/{name}", json.dumps(content))
    [night] = loaded(tmp_path / "takeout.zip", timezone="Europe/Berlin")
    assert (changes(night), len(night.events["heart_rate"])) == (EXPECTED, 50)
    assert night.events["movement"].value.tolist() == [14]
    assert night.meta["start_time"] == "2024-03-02T00:00:00+01:00"


def test_deep_json_is_refused(nights):
    with pytest.raises(vagus.VagusError, match="Google Fit"):
        nights("fit.json", "[" * 100_000, use="google-fit")


def record(zero, events, hours=""):
    header = "Id,Tz,From,To,Sched,Hours,Rating,Comment,Framerate,Snore,Noise,Cycles,DeepSleep,"
    header += 'LenAdjust,Geo,"0:10"' + ",Event" * len(events)
    cells = [
        zero * 1000,
        "Europe/Prague",
        "02. 03. 2024 0:00",
        "",
        "",
        hours,
        "",
        "private,\nId",
        *[0] * 8,
    ]
    cells += [f"{name}-{(zero + at) * 1000}{rest}" for name, at, rest in events]
    return header + "\n" + ",".join(f'"{cell}"' for cell in cells) + "\n" + "," * 13 + "0.1\n"


def pairs(*runs):
    return [
        event
        for name, start, end in runs
        for event in ((f"{name}_START", start, ""), (f"{name}_END", end, ""))
    ]


ANDROID = record(ZERO + 86400, []) + record(
    ZERO,
    [
        *pairs(("LIGHT", 0, 1000), ("DEEP", 900, 2400), ("REM", 1500, 1800)),
        *pairs(("BROKEN", 2000, 2100), ("LIGHT", 2400, 2700), ("LIGHT", 2690, 3000)),
        ("TRACKING_PAUSED", 100, ""),
        ("TRACKING_RESUMED", 200, ""),
        ("HR", 50, "-61.5"),
    ],
)


def test_sleep_as_android_resolves_overlaps(nights):
    [night] = nights("sleep-export.csv", ANDROID)
    starts = [0, 100, 200, 900, 1500, 1800, 2100, 2400]
    labels = ["light", "W", "light", "N3", "REM", "N3", "N3", "light"]
    assert changes(night) == list(zip(starts, labels, strict=True))
    assert night.annotations["stage"].index_at([2050, 2900]).tolist() == [-1, 7]
    assert night.meta == {"start_time": "2024-03-02T00:00:00+01:00"}
    assert night.events["heart_rate"].value.tolist() == [61.5]


@pytest.mark.parametrize("hours", ["6.000", ""])
def test_sleep_as_android_ends_with_the_night_and_not_at_the_alarm(nights, hours):
    events = [*pairs(("LIGHT", 0, 21600)), ("ALARM_LATEST", 28800, "")]
    assert nights("sleep-export.csv", record(ZERO, events, hours))[0].end_s == 21600


def test_sleep_as_android_finds_events_in_a_row_shorter_than_its_header(nights):
    text = record(ZERO, pairs(("DEEP", 0, 3600), ("LIGHT", 3600, 7200)), "2.0")
    [night] = nights("sleep-export.csv", text.replace('"0:10"', '"0:10","0:20","0:30"'))
    assert changes(night) == [(0, "N3"), (3600, "light")]
    assert "movement" not in night.events


@pytest.mark.parametrize(
    ("use", "text"),
    [
        ("google-fit", json.dumps(GOOGLE[2])),
        ("google-fit", json.dumps(GOOGLE[4])),
        ("sleep-as-android", ANDROID),
    ],
    ids=["points", "session", "android"],
)
def test_fuzz(fuzz, use, text):
    assert 0 < fuzz("a.txt", text, use, rounds=300) < 1
