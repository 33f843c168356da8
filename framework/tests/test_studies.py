"""Windows, labels, several data sets, nested choice and the run folder."""

import shutil

import attrs
import numpy as np
import pandas as pd
import pytest

import vagus
from vagus._extract.windows import cut
from vagus._learn import aggregate
from vagus._recipe import Aggregation, Windowing
from vagus._study.raters import consensus, fleiss_kappa


def test_features_are_those_of_each_window(recipe, cohort):
    table = vagus.features(recipe, set={"windows.hop_s": 0.5}, jobs=0)
    own = table[table["recording"] == "s3_ill_1"]
    samples = np.load(cohort / "s3_ill_1.npy")
    assert own["start_s"].tolist() == [0, 0.5, 1, 1.5, 2, 2.5, 3]
    assert set(own["label"]) == {"ill"}
    expected = [samples[first : first + 100].mean() for first in range(0, 301, 50)]
    np.testing.assert_allclose(own["audio_mean"], expected)


@pytest.mark.parametrize(("rule", "mean"), [("keep", 2.0), ("pad", 1.0), ("skip", None)])
def test_a_short_recording_follows_the_rule_and_is_counted(recipe, run, cohort, rule, mean):
    np.save(cohort / "s0_well_short.npy", np.full(50, 2.0))
    table = vagus.features(recipe, set={"windows.short": rule}, jobs=0)
    found = table.loc[table["recording"] == "s0_well_short", "audio_mean"].tolist()
    assert found == ([] if mean is None else [mean])
    done = run({"windows.short": rule})
    assert "Shorter than one window" in "".join(
        [*done.findings["message"], *done.skipped["reason"]]
    )


def test_features_carry_the_label_of_each_epoch(recipe, run):
    table = vagus.features(recipe, set={"target.column": "stage"}, jobs=0)
    assert table["stage"].tolist() == run({"target.column": "stage"}).predictions["truth"].tolist()


def test_windows_line_up_with_a_late_and_short_annotation():
    recording = vagus.Recording({"x": vagus.Signal(np.zeros(200), 1)})
    rows = cut(recording, Windowing(length_s=30), vagus.Events([40, 70], 30, ["W", "N1"]))
    assert rows.start_s.tolist() == [10, 40, 70, 100, 130, 160]
    assert rows.labels.tolist() == ["", "W", "N1", "", "", ""]


def test_unusable_shares_match_a_count_of_samples():
    chance = np.random.default_rng(0)
    for _ in range(50):
        starts = chance.integers(0, 100, 6)
        spans = np.column_stack([starts, starts + chance.integers(0, 25, 6)])
        marked = np.zeros(130, bool)
        for first, stop in spans:
            marked[first:stop] = True
        recording = vagus.Recording({"x": vagus.Signal(np.zeros(100), 1)}).with_unusable(spans, "")
        usable = cut(recording, Windowing(length_s=10)).usable
        assert usable.tolist() == (marked[:100].reshape(10, 10).mean(axis=1) <= 0.5).tolist()


def test_coverage_is_the_share_of_labelled_rows_that_are_scored(register, run):
    @attrs.frozen
    class FirstSecond(vagus.Preprocessor):
        def process(self, recording):
            return recording.with_unusable([(0, 1)], "settling")

    register("first-second", FirstSecond)
    done = run({"preprocess": [{"use": "first-second"}]})
    assert set(done.metrics["coverage"]) == {0.75}
    assert "75.0% of the labelled rows" in done.headline()[0]


@pytest.mark.parametrize(
    ("rule", "winner"),
    [({}, "b"), ({"by": "vote"}, "b"), ({"by": "vote", "ties": "a"}, "a"), ({"ties": "a"}, "b")],
)
def test_a_tied_vote_follows_the_stated_rule(rule, winner):
    p_b = np.array([0.4, 0.45, 0.9, 0.6])
    windows = pd.DataFrame(
        {"recording": "r", "prediction": list("aabb"), "p_a": 1 - p_b, "p_b": p_b}
    )
    task = vagus.Task("classes", classes=("a", "b"))
    assert aggregate(windows, "recording", task, Aggregation(**rule))["prediction"][0] == winner


@pytest.mark.parametrize(
    ("votes", "all_ties", "winner"), [("bc", False, "c"), ("bc", True, "a"), ("bb", True, "b")]
)
def test_a_tie_between_others_can_go_to_the_named_class(votes, all_ties, winner):
    chances = {"p_a": 0.1, "p_b": [0.5, 0.1], "p_c": [0.4, 0.8]}
    windows = pd.DataFrame({"recording": "r", "prediction": list(votes)} | chances)
    task = vagus.Task("classes", classes=("a", "b", "c"))
    rule = Aggregation(by="vote", ties="a", all_ties=all_ties)
    assert aggregate(windows, "recording", task, rule)["prediction"][0] == winner


def test_fleiss_kappa_of_the_textbook_table():
    counts = [
        *([0, 0, 0, 0, 14], [0, 2, 6, 4, 2], [0, 0, 3, 5, 6], [0, 3, 9, 2, 0], [2, 2, 8, 1, 1]),
        *([7, 7, 0, 0, 0], [3, 2, 6, 3, 0], [2, 5, 3, 2, 2], [6, 5, 2, 1, 0], [0, 2, 2, 3, 7]),
    ]
    ratings = [np.repeat(range(5), row).tolist() for row in counts]
    assert fleiss_kappa(ratings) == pytest.approx(0.210, abs=5e-4)
    assert consensus(["10", "2", "3", "9"]) == "3"


def test_raters_give_the_median_and_discord_is_left_out(register, run, cohort):
    @attrs.frozen
    class Rated(type(vagus.make_step("arrays"))):
        def entries_in(self, file):
            (entry,) = super().entries_in(file)
            given = (
                (1, 2, 3)
                if file.stem == "s0_well_0"
                else (4, 4, 5)
                if "ill" in file.stem
                else (1, 2, 2)
            )
            return [attrs.evolve(entry, labels={f"rater{n}": v for n, v in enumerate(given)})]

    register("arrays", Rated)
    done = run({"target": {"column": "quality", "raters": "rater*", "kind": "ordinal"}})
    assert done.task.levels == (2, 4)
    assert done.skipped["recording"].tolist() == ["s0_well_0"]
    assert "Fleiss' kappa" in done.findings["message"][0]
    predicted = done.predictions
    assert predicted["prediction"].between(2, 4).all() and set(predicted["level"]) == {2, 4}


def test_a_duplicate_is_found_and_never_straddles_a_split(run, cohort):
    shutil.copy(cohort / "s0_well_0.npy", cohort / "s5_ill_0.npy")
    done = run()
    (message,) = done.findings.loc[done.findings["kind"] == "duplicate", "message"]
    assert "'s0_well_0', 's5_ill_0'" in message and "conflicting labels" in message
    both = done.predictions[done.predictions["subject"].isin(["s0", "s5"])]
    assert both["fold"].nunique() == 1


def test_data_sets_are_used_within_pooled_and_across(run, cohort, tmp_path):
    (other := tmp_path / "other").mkdir()
    for file in cohort.iterdir():
        np.save(other / file.name.replace("well", "fine"), np.load(file)[::-1])
    shutil.copy(cohort / "s1_ill_0.npy", other)
    own = {"classes": {"well": ["fine"], "ill": "*"}}
    sets = [{"use": "arrays", "name": "data"}, {"use": "arrays", "name": "other", "target": own}]
    done = run({"data": sets}, data=tmp_path)
    settings = [variant.setting for variant in done.variants]
    assert settings == ["data", "other", "pooled", "data->other", "other->data"]
    transfer = done.predictions_at("toy-model [data->other]")
    assert set(transfer["dataset"]) == {"other"} and len(transfer) == 12
    assert (transfer["truth"] == transfer["prediction"]).all()
    splits = {split["setting"]: split for split in done.info["splits"]}
    assert "data/s1_ill_0" not in splits["data->other"]["test"]


def test_a_nested_choice_takes_each_fold_from_its_inner_winner(run):
    variants = [{"name": "blind", "features.0.columns": ["audio_sd"]}, {"name": "seeing"}]
    done = run({"variants": variants, "choose": {}})
    choices = done.tables["choices"]
    assert set(choices.loc[choices["chosen"], "method"]) == {"seeing"}
    nested, seeing = (done.predictions_at(name, "window") for name in ("nested-choice", "seeing"))
    pd.testing.assert_frame_equal(nested.drop(columns="variant"), seeing.drop(columns="variant"))


def test_resampled_rows_keep_their_subject(register, run):
    from sklearn.linear_model import LogisticRegression

    subjects = []

    class Jitter:
        def fit_resample(self, X, y):
            return np.vstack([X, X + 1e-9]), np.r_[y, y]

    class Watching(LogisticRegression):
        def fit(self, X, y):
            subjects.append(X.index.to_list())
            return super().fit(X, y)

    register("jitter", Jitter())
    register("watching", Watching())
    run({"select": ["jitter"], "model.use": "watching"}, cache=False)
    assert [rows[:64] == rows[64:] for rows in subjects] == [True] * 3


def test_a_run_folder_opens_as_it_was_and_text_stays_text(run, cohort, tmp_path):
    classes = {"=1+1": ["ill"], "007": ["well"]}
    done = run({"target.classes": classes, "title": "<b>x</b>"}, out=tmp_path / "run")
    assert ",'=1+1," in (tmp_path / "run/predictions.csv").read_text()
    opened = vagus.open_run(tmp_path / "run")
    pd.testing.assert_frame_equal(opened.predictions, done.predictions, check_exact=True)
    assert opened.headline() == done.headline()
    assert opened.task == done.task
    assert "<b>x" not in opened._repr_html_()


def test_an_existing_folder_is_never_overwritten_unasked(run, cohort, tmp_path):
    run(out=tmp_path / "run")
    with pytest.raises(vagus.VagusError, match="--overwrite"):
        run({"seed": 1}, out=tmp_path / "run")
    assert vagus.open_run(tmp_path / "run").info["seed"] == 0
    run({"seed": 1}, out=tmp_path / "run", overwrite=True)
    assert vagus.open_run(tmp_path / "run").info["seed"] == 1
    with pytest.raises(vagus.VagusError, match="no run folder"):
        run(out=cohort, overwrite=True)
    assert len(list(cohort.iterdir())) == 24
