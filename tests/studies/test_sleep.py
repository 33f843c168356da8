"""The sleep recipes and the shipped model, as a user runs them."""

import json
import shutil
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_simulate.cohorts import simulate
from vagus_sleep import hypnograms

QUICK = {"audit": [], "evaluate.folds": 2}


def metric(run, name="kappa", variant=None):
    rows = run.metrics.query("metric == @name and level == 'window'")
    return rows.set_index("variant")["value"][variant or rows["variant"].iloc[0]]


def command(*words):
    done = subprocess.run(
        [sys.executable, "-m", "vagus", *map(str, words)], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mesa")
    return simulate("mesa", folder, subjects=4, hours=1, rate_hz=32)


@pytest.mark.parametrize(
    ("classes", "names"), [(4, {"W", "light", "deep", "REM"}), (2, {"W", "sleep"})]
)
def test_simulated_pulse_waves_are_staged_in_any_grouping(nights, classes, names):
    run = vagus.run("sleep-ppg", data=nights, set=QUICK | {"target.classes": classes}, jobs=0)
    assert set(run.predictions["truth"]) == names
    assert metric(run) > 0.3
    assert run.findings["message"].str.contains("simulated").any()


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%H:%M:%S"])
def test_a_manifest_aligns_a_late_hypnogram_by_the_clock(nights, tmp_path, form):
    rows = []
    for edf in sorted(nights.rglob("*.edf")):
        shutil.copy(edf, tmp_path)
        stages = vagus.read(next(nights.rglob(f"{edf.stem}-profusion.xml"))).annotations["stage"]
        clock = pd.Timestamp("1985-01-01 22:00") + pd.to_timedelta(stages.onset_s, unit="s")
        table = pd.DataFrame({"time": clock.strftime(form), "stage": stages.label})[10:]
        table.to_csv(tmp_path / f"{edf.stem}-stages.csv", index=False)
        rows.append({"file": edf.name, "hypnogram": f"{edf.stem}-stages.csv", "subject": edf.stem})
    pd.DataFrame(rows).to_csv(tmp_path / "nights.csv", index=False)
    changes = QUICK | {"data.use": "manifest", "target.classes": 5}
    run = vagus.run("sleep-heart-rate", data=tmp_path / "nights.csv", set=changes, jobs=0)
    last = run.predictions[run.predictions["subject"] == edf.stem]
    assert last["start_s"].tolist() == stages.onset_s[10:].tolist()
    assert last["truth"].tolist() == stages.label[10:].tolist()


def test_the_shipped_model_stages_a_watch_a_pulse_wave_and_beats(data, nights, tmp_path):
    edf = next(nights.rglob("*.edf"))
    vagus.apply("ppg-beats", edf, out=tmp_path / "beats.csv")
    wave, beats = (vagus.predict("sleep-heart-rate", [f]) for f in (edf, tmp_path / "beats.csv"))
    assert len(wave) == 120
    assert hypnograms.agreement(wave, beats).metrics["accuracy"] > 0.95

    watch = data / "sleep-accel/heart_rate/8000685_heartrate.txt"
    stages, plot, summary = (tmp_path / name for name in ("stages.csv", "night.png", "night.csv"))
    command(
        "predict", "sleep-heart-rate", watch, "--out", stages, "--plot", plot, "--summary", summary
    )
    np.testing.assert_allclose(pd.read_csv(stages)[["p_W", "p_NREM", "p_REM"]].sum(axis=1), 1, 1e-4)
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert 3 <= pd.read_csv(summary)["cycles"].item() <= 6
    # A night that the model was trained on: this checks the file, and measures nothing.
    said = command("agree", stages, data / "sleep-accel/labels/8000685_labeled_sleep.txt")
    assert float(said.split("kappa")[1].split()[0]) > 0.4


@pytest.mark.parametrize(("model", "stages"), [("sleep-stages", 4), ("sleep-heart-rate", 3)])
def test_the_shipped_models_take_a_reading_in_five_minutes(data, model, stages):
    """A night that they were trained on: this checks the route, and measures nothing."""
    model = vagus.open_model(model)
    night = vagus.read(data / "sleep-accel/heart_rate/8000685_heartrate.txt")
    found = model.predict(night.with_events({"heart_rate": night.events["heart_rate"][::60]}))
    assert found["prediction"].notna().all()
    assert found["prediction"].nunique() == stages
    assert "every 5 minutes and no activity data" in " ".join(found.attrs["notes"])
    (summary,) = model.summarise(found.assign(recording="night")).to_dict("records")
    for name in ("sleep_latency_min", "wake_after_onset_min", "rem_min"):
        assert summary[f"{name}_low"] <= summary[name] < summary[f"{name}_high"]


def test_predictions_meet_an_app_s_export_by_the_clock(data, tmp_path):
    readings = vagus.read(data / "sleep-accel/heart_rate/46343_heartrate.txt").events["heart_rate"]
    readings = readings[readings.onset_s > 0]
    clock = pd.Timestamp("2024-07-01 23:00") + pd.to_timedelta(readings.onset_s.round(), unit="s")
    pd.DataFrame({"time": clock, "bpm": readings.value}).to_csv(tmp_path / "w.csv", index=False)
    ours = vagus.predict("sleep-heart-rate", tmp_path / "w.csv", out=tmp_path / "stages.csv")
    later = ours[100:]
    nanos = [pd.Timestamp(text, tz="Europe/Lisbon").value for text in later["clock_time"]]
    codes = later["prediction"].map({"W": 1, "NREM": 4, "REM": 6})
    points = [
        {"startTimeNanos": at, "endTimeNanos": at + 30 * 10**9, "value": [{"intVal": code}]}
        for at, code in zip(nanos, codes, strict=True)
    ]
    (tmp_path / "fit.json").write_text(json.dumps({"point": points}))
    for first in (ours, tmp_path / "stages.csv"):
        found = hypnograms.agreement(first, tmp_path / "fit.json", timezone="Europe/Lisbon")
        assert (found.metrics["kappa"], found.metrics["epochs"]) == (1, len(later))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "folder", "epochs", "target"),
    [("sleep-heart-rate", "sleep-accel", 26773, 0.50), ("sleep-beats", "slpdb", 10181, 0.45)],
)
def test_kappa_on_unseen_people_with_every_scored_epoch(data, recipe, folder, epochs, target):
    run = vagus.run(recipe, data=data / folder, set={"audit": []}, jobs=0)
    assert len(run.predictions) == epochs
    assert metric(run) >= target


@pytest.mark.slow
def test_the_pulse_wave_route_is_near_the_beat_route(data, tmp_path):
    simulate("mesa", tmp_path, source=str(data / "slpdb"))
    beats = vagus.run("sleep-beats", data=data / "slpdb", set={"audit": []}, jobs=0)
    wave = vagus.run("sleep-ppg", data=tmp_path, set={"audit": []}, jobs=0)
    assert metric(wave) == pytest.approx(metric(beats), abs=0.03)


@pytest.mark.slow
def test_scored_history_is_a_leak_and_own_history_is_not(data):
    run = vagus.run("sleep-history", data=data / "sleep-accel", set=QUICK, jobs=0)
    assert metric(run, variant="scored-history") > 0.75 > 0.2 > metric(run, variant="own-history")
    assert {variant.name for variant in run.variants if variant.leaks} == {"scored-history"}


@pytest.mark.slow
def test_the_thesis_s_models_and_searches_run(nights, tmp_path):
    # With four people, stacking's inner folds would each train on one.
    ten = simulate("mesa", tmp_path, subjects=10, hours=1, rate_hz=32)
    run = vagus.run("sleep-thesis", data=ten, set=QUICK, jobs=0)
    # In ten runs on shuffled stages, these two reached at most 0.07 and 0.02.
    assert metric(run, "cost", "mlp-own-history") - metric(run, "cost", "mlp-scored-history") > 0.1
    assert metric(run, "balanced_test_kappa", "stacking") > 0.2
    searched = vagus.run("sleep-thesis-grids", data=nights, set=QUICK, jobs=0)
    assert searched.tables["tuning"]["variant"].nunique() == 7
