"""The recipes of Braga's thesis, on simulated nights."""

import json
import tomllib
from importlib import resources

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_simulate import _nights
from vagus_simulate.cohorts import simulate
from vagus_sleep import hypnograms

RATE_HZ = 50
START = pd.Timestamp("2024-03-01 22:00")
UP_EPOCHS = 20  # the night begins with ten minutes of walking about
SHAKEN_S = (2400, 3000)


@pytest.fixture(scope="module")
def nights(tmp_path_factory):
    return simulate("mesa", tmp_path_factory.mktemp("mesa"), subjects=4, hours=0.75, rate_hz=32)


@pytest.fixture(scope="module")
def plux(tmp_path_factory):
    """A simulated OpenSignals file with an SpO2 sensor and an accelerometer, and its stages."""
    rng = np.random.default_rng(0)
    stages = ["W"] * UP_EPOCHS + _nights.draw_stages(160, rng)
    wave = _nights.pulse_wave(_nights.draw_beats(stages, rng), 30 * len(stages), RATE_HZ, rng)
    time_s = np.arange(len(wave)) / RATE_HZ
    moving = (time_s < 30 * UP_EPOCHS) | (time_s >= SHAKEN_S[0]) & (time_s < SHAKEN_S[1])
    g = rng.normal(size=(3, len(wave))) * np.where(moving, 0.3, 0.003) + [[0], [0], [1]]
    lights = [20000 * (1 - 0.012 * wave), 30000 * (1 - 0.02 * wave)]
    labels = [f"CH{number}" for number in (1, 2, 3, 9, 10)]
    device = {
        "device": "biosignalsplux",
        "position": 0,
        "sampling rate": RATE_HZ,
        "date": "2024-3-1",
        "time": "22:0:0.0",
        "channels": [1, 2, 3, 9, 10],
        "resolution": [16] * 5,
        "sensor": ["XYZ"] * 3 + ["fSpO2"] * 2,
        "label": labels,
        "column": ["nSeq", "DI", *labels],
    }
    file = tmp_path_factory.mktemp("plux") / "night.txt"
    header = f"OpenSignals Text File Format\n{json.dumps({'00:07:80': device})}\nEndOfHeader"
    rows = np.column_stack([np.arange(len(wave)), 0 * wave, *(33000 + 5000 * g), *lights])
    np.savetxt(file, rows, "%d", "\t", header=header)
    return file, stages


def test_the_thesis_s_end_use(nights, plux, tmp_path):
    """Train on MESA, stage a PLUX night, and compare it with an app's export in four classes."""
    file, stages = plux
    plain = {"name": "logistic", "model": {"use": "logistic"}}
    vagus.train(
        "sleep-thesis", data=nights, set={"variants": [plain]}, out=tmp_path / "m.vagus", jobs=0
    )
    ours = vagus.predict(tmp_path / "m.vagus", file, out=tmp_path / "stages.csv")
    assert ours["start_s"].min() == 30 * UP_EPOCHS
    shaken = ours["start_s"].between(*SHAKEN_S, inclusive="left")
    assert ours["prediction"].isna().tolist() == shaken.tolist()

    codes = {"W": 1, "N1": 4, "N2": 4, "N3": 5, "REM": 6}
    zero_ns, epoch_ns = START.tz_localize("Europe/Lisbon").value, 30 * 10**9
    points = [
        {
            "startTimeNanos": zero_ns + at * epoch_ns,
            "endTimeNanos": zero_ns + (at + 1) * epoch_ns,
            "value": [{"intVal": codes[stage]}],
        }
        for at, stage in enumerate(stages)
    ]
    (tmp_path / "fit.json").write_text(json.dumps({"point": points}))
    found = hypnograms.agreement(
        tmp_path / "stages.csv", tmp_path / "fit.json", timezone="Europe/Lisbon"
    )
    assert set(found.epochs["second"]) == {"W", "light", "deep", "REM"}
    assert found.metrics["epochs"] == (~shaken).sum() == 140
    assert found.metrics["kappa"] > 0.2


def test_the_shipped_model_takes_a_shaken_sleeper_for_awake(plux):
    ours = vagus.predict("sleep-stages", plux[0])
    shaken = ours["start_s"].between(*SHAKEN_S, inclusive="left")
    assert (ours["prediction"][shaken] == "W").mean() > 0.8
    assert (ours["prediction"][~shaken][UP_EPOCHS:] == "W").mean() < 0.5


def test_costs_follow_the_grouping(nights):
    changes = {"target.classes": 4, "audit": [], "evaluate.folds": 2}
    changes["variants"] = [{"name": "bayes", "model": {"use": "naive-bayes"}}]
    run = vagus.run("sleep-thesis", data=nights, set=changes, jobs=0)
    # Table 4.3, with N1 and N2 averaged.
    names = ["W", "light", "deep", "REM"]
    table = [[0, 0.75, 2, 1], [0.75, 0, 1, 2], [2, 1, 0, 2], [1, 2, 2, 0]]
    costs = pd.DataFrame(table, names, names).stack()
    made = run.predictions
    expected = costs[list(zip(made["truth"], made["prediction"], strict=True))].mean()
    assert run.metrics.query("metric == 'cost'")["value"].item() == pytest.approx(expected)


@pytest.mark.parametrize("classes", [5, 4, 3, 2])
def test_check_accepts_the_costs_in_every_grouping(nights, classes):
    assert len(vagus.check("sleep-thesis", data=nights, set={"target.classes": classes}))


def test_check_finds_a_cost_that_fits_no_class(nights):
    with pytest.raises(vagus.VagusError, match="'N5', which is no class"):
        vagus.check("sleep-thesis", data=nights, set={"score.costs.N5.W": 2})


@pytest.fixture(scope="module")
def full():
    file = resources.files("vagus_studies") / "recipes/sleep-thesis-full.toml"
    return tomllib.loads(file.read_text("utf-8"))


def test_the_full_recipe_has_the_thesis_s_grids(full, nights):
    sizes = {
        each["name"]: np.prod([len(values) for values in each["tune"]["space"].values()])
        for each in full["variants"]
        if "tune" in each
    }
    table = {"forest": 19 * 2 * 11, "boosting": 19 * 13, "neighbours": 24, "svm": 8 * 3 * 9}
    for model, size in table.items():
        assert sizes[f"{model}-own-history"] == sizes[f"{model}-scored-history"] == size
    assert sizes["search-1-shape"] == 4 * 2048
    assert len(vagus.check("sleep-thesis-full", data=nights))


def small(node):
    """Each search at its first point in two folds, and each network for two passes."""
    if isinstance(node, list):
        return [small(each) for each in node]
    if not isinstance(node, dict):
        return node
    if "space" in node:
        node = node | {"folds": 2, "space": {k: v[:1] for k, v in node["space"].items()}}
    return {key: 2 if key == "epochs" else small(value) for key, value in node.items()}


def test_the_full_recipe_runs_in_small(full, nights):
    changes = {"variants": small(full["variants"]), "model.epochs": 2, "audit": []}
    run = vagus.run(
        "sleep-thesis-full", data=nights, set=changes | {"score.resamples": 100}, jobs=0
    )
    leaking = {variant.name for variant in run.variants if variant.leaks}
    honest = {variant.name for variant in run.variants} - leaking
    assert len(honest) == 6
    assert {name.replace("own", "scored") for name in honest} <= leaking
    kappa = run.metrics.query("metric == 'kappa'").set_index("variant")["value"]
    assert kappa["forest-scored-history"] > 0.6
    assert len(run.predictions.query("variant == 'mlp-own-history'")) > 0.9 * 90
