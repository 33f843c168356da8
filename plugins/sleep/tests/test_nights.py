import argparse

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_sleep import hypnograms

PLAN = [("W", 10), ("N2", 50), ("N3", 20), ("REM", 2), ("N2", 5), ("REM", 3), ("W", 4)]
PLAN += [("N2", 40), ("REM", 1), ("N1", 30), ("REM", 20), ("N2", 20), ("W", 6)]
EPOCHS = np.repeat([stage for stage, _ in PLAN], [2 * minutes for _, minutes in PLAN])


def stages(labels=EPOCHS):
    return vagus.Events(np.arange(len(labels)) * 30, 30, labels)


def night(labels=EPOCHS, **meta):
    return vagus.Recording(annotations={"stage": stages(labels)}, meta=meta)


def test_summary_of_a_night_worked_by_hand():
    found = hypnograms.summary(stages())
    expected = {
        "time_in_bed_min": 211,
        "total_sleep_min": 191,
        "efficiency": 191 / 211,
        "sleep_latency_min": 10,
        "rem_latency_min": 70,
        "n3_latency_min": 50,
        "wake_after_onset_min": 10,
        "awakenings": 2,
        "rem_share": 26 / 191,
        "cycles": 2,
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected)


def test_cycles_join_near_rem_and_pass_over_a_brief_one():
    found = hypnograms.cycles(stages())
    assert (found[["start_s", "end_s"]] / 60).to_numpy().tolist() == [
        [10, 90],
        [94, 185],
        [185, 205],
    ]
    assert found["complete"].tolist() == [True, True, False]


def test_a_night_without_sleep_has_no_latencies():
    found = hypnograms.summary(stages(["W"] * 20), ("W", "NREM", "REM"))
    assert (found["total_sleep_min"], found["cycles"]) == (0, 0)
    assert np.isnan(
        [found["sleep_latency_min"], found["rem_latency_min"], found["rem_share"]]
    ).all()


def test_kappa_equals_scikit_learn():
    metrics = pytest.importorskip("sklearn.metrics")
    other = np.roll(EPOCHS, 9)
    found = hypnograms.agreement(night(), night(other)).metrics
    assert found["kappa"] == pytest.approx(metrics.cohen_kappa_score(EPOCHS, other))
    assert found["macro_f1"] == pytest.approx(metrics.f1_score(EPOCHS, other, average="macro"))


@pytest.mark.parametrize(
    ("meta", "options"),
    [
        ({"start_time": "2024-07-02T00:05:00"}, {}),
        ({"start_time_of_day": "00:05:00"}, {}),
        ({"start_time": "2024-07-02T00:05:00+02:00"}, {}),
        ({"start_time": "2024-07-01T23:05:00+00:00"}, {"timezone": "Europe/Lisbon"}),
        ({}, {"offset_s": 600}),
    ],
)
def test_alignment_by_the_clock(meta, options):
    ours = night(start_time="2024-07-01T23:55:00")
    found = hypnograms.agreement(ours, night(EPOCHS[20:], **meta), **options)
    assert (found.metrics["kappa"], found.metrics["epochs"]) == (1, len(EPOCHS) - 20)


def test_clocks_that_cannot_be_matched_are_refused():
    ours = night(start_time="2024-07-01T23:55:00")
    with pytest.raises(vagus.VagusError, match="--timezone"):
        hypnograms.agreement(ours, night(start_time="2024-07-01T22:55:00+00:00"))
    with pytest.raises(vagus.VagusError, match="share no"):
        hypnograms.agreement(ours, night(start_time="2024-07-05T23:55:00"))


def test_light_sleep_is_merged_on_request_or_need():
    swapped = np.where(EPOCHS == "N1", "N2", EPOCHS)
    assert hypnograms.agreement(night(), night(swapped)).metrics["kappa"] < 1
    assert hypnograms.agreement(night(), night(swapped), classes=4).metrics["kappa"] == 1
    app = night(np.where(swapped == "N2", "light", swapped))
    assert list(hypnograms.agreement(night(), app).confusion) == ["W", "light", "deep", "REM"]
    with pytest.raises(vagus.VagusError, match="2 to 4"):
        hypnograms.agreement(night(), app, classes=5)


def test_predictions_are_summarised_and_drawn_only_if_they_are_stages():
    from vagus_sleep._figure import hypnogram

    table = pd.DataFrame({"recording": "$a", "start_s": stages().onset_s, "prediction": EPOCHS})
    table = table.assign(**{f"p_{name}": 0.1 + 0.5 * (name == EPOCHS) for name in set(EPOCHS)})
    [row] = hypnograms.summarise(table.drop(range(4))[:-2].drop(index=[30, 31])).to_dict("records")
    assert (row["unstaged_min"], row["mean_confidence"]) == (1, pytest.approx(0.6))
    assert "3 h 11 min" in hypnogram(table).axes[0].get_title(loc="left")
    assert hypnogram(table.assign(prediction="COPD")) is None


def fortnight():
    """Predictions for 14 nights, of which the first starts after midnight."""
    starts = pd.date_range("2024-05-01 23:00", periods=14).to_list()
    starts[0] += pd.Timedelta(hours=2)
    return pd.concat(
        pd.DataFrame(
            {"recording": f"n{at}", "start_s": stages().onset_s, "prediction": EPOCHS}
        ).assign(clock_time=pd.date_range(start, periods=len(EPOCHS), freq="30s").astype(str))
        for at, start in enumerate(starts)
    )


def test_many_nights_have_their_dates_and_are_drawn_as_a_trend():
    from vagus_sleep._figure import hypnogram

    table = fortnight()
    assert hypnograms.summarise(table)["night"][:2].tolist() == ["2024-05-01", "2024-05-02"]
    title = hypnogram(table).axes[0].get_title(loc="left")
    assert title == "14 nights, 2024-05-01 to 2024-05-14: median sleep 3 h 11 min"
    two_people = pd.concat([table, table.assign(recording=table["recording"] + "b")])
    assert hypnogram(two_people).get_suptitle() == "The first 6 of 28 nights"


def test_each_night_has_its_own_agreement():
    other = fortnight()
    other["prediction"] = other["prediction"].where(other["recording"] != "n3", "W")
    found = hypnograms.agreement(fortnight(), other[other["recording"] != "n0"]).nights
    assert found["kappa"].tolist() == [1, 1, 0, *[1] * 10]
    assert found.loc[2, ["first_sleep_min", "second_sleep_min"]].tolist() == [191, 0]


def run(command, *arguments):
    from vagus_sleep import _commands

    action = getattr(_commands, command)(parser := argparse.ArgumentParser())
    action(parser.parse_args(map(str, arguments)))


def test_night_gives_a_row_for_each_and_picks_one_by_date(tmp_path, capsys):
    pytest.importorskip("vagus_polysomnography")
    fortnight().to_csv(file := tmp_path / "stages.csv", index=False)
    run("night", file, "--out", tmp_path / "nights.csv")
    assert len(capsys.readouterr().out.splitlines()) == 15
    assert pd.read_csv(tmp_path / "nights.csv")["total_sleep_min"].tolist() == [191] * 14
    run("night", file, "--night", "2024-05-03")
    assert capsys.readouterr().out.split()[:2] == ["recording", "n2"]
    with pytest.raises(vagus.VagusError, match="from 2024-05-01 to 2024-05-14"):
        run("night", file, "--night", "2020-01-01")


def test_one_export_is_enough_for_agree_and_a_heart_rate_for_night(tmp_path, capsys):
    examples = pytest.importorskip("vagus_wearables._exports.examples")
    for plugin in ("vagus_classic", "vagus_ppg", "vagus_selection"):
        pytest.importorskip(plugin)
    examples.withings(tmp_path)
    run("agree", tmp_path, "--out", tmp_path / "pairs.csv")
    pairs = pd.read_csv(tmp_path / "pairs.csv")
    assert pairs["second"][:241:40].tolist() == ["W", "light", "light", "deep", "deep", "REM", "W"]
    assert len(pairs) >= 958
    run("night", tmp_path / "raw_bed_hr.csv", "--set", "data.bounds=23:00-03:00")
    said = capsys.readouterr()
    assert "time_in_bed_min       240" in said.out
    assert "Staged by sleep-stages" in said.err
