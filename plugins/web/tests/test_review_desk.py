import contextlib
import csv
import shutil
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

import vagus
from vagus_web._ratings import Ratings
from vagus_web._review_desk import ReviewDesk


@pytest.fixture
def folder(tmp_path, heartbeat):
    for name in ("a.wav", "=1+1.wav", "deeper/a.wav"):
        (file := tmp_path / "sounds" / name).parent.mkdir(exist_ok=True)
        shutil.copy(heartbeat, file)
    (tmp_path / "sounds" / "notes.txt").write_text("Not a recording.")
    return (tmp_path / "sounds").resolve()


def rows_of(table):
    with table.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_a_runs_recordings_come_by_the_probability_of_the_wrong_class(settings, study):
    listed = pd.DataFrame(ReviewDesk(settings(sources=(study / "run",))).recordings(0)["columns"])
    windows = pd.read_csv(study / "run/predictions.csv").query("variant == 'logistic'")
    right = np.where(windows["truth"] == "healthy", windows["p_healthy"], windows["p_<b>ill"])
    error = 1 - pd.Series(right).groupby(windows["recording"].to_numpy()).mean()
    assert listed["error"].is_monotonic_decreasing
    assert listed["error"].to_dict() == pytest.approx(error.to_dict(), abs=1e-4)
    assert listed["wrong"].to_dict() == (error > 0.5).to_dict()


def test_only_listed_recordings_and_the_runs_own_report_are_opened(
    settings, folder, study, tmp_path
):
    shutil.copytree(study / "run", run := tmp_path.resolve() / "run")
    desk = ReviewDesk(settings(sources=(folder, run)))
    assert desk.open(0, "deeper/a.wav")["end_s"] == 10
    for name in ("notes.txt", "deeper/../a.wav", str(folder / "a.wav")):
        with pytest.raises(vagus.VagusError, match="has no recording"):
            desk.open(0, name)
    assert desk.report(1).body == (run / "report.html").read_bytes()
    (run / "report.html").unlink()
    (run / "report.html").symlink_to(folder / "notes.txt")
    with pytest.raises(vagus.VagusError, match="has no report"):
        desk.report(1)


def test_ratings_of_a_folder_are_a_manifest_with_raters(settings, folder):
    before = {file: file.read_bytes() for file in folder.rglob("*.*")}
    desk = ReviewDesk(settings(sources=(folder,)))
    for name, rater, level in (("a.wav", 1, 4), ("a.wav", 2, 5), ("=1+1.wav", 1, 2)):
        desk.rate(0, name, rater, "quality", str(level))
    reader = vagus.make_step("manifest", path=folder.with_name("sounds-quality.csv"), subject=False)
    found = {entry.files[0].resolve(): dict(entry.labels) for entry in reader.cohort().entries}
    assert found[folder / "a.wav"].items() >= {"rater1": 4, "rater2": 5}.items()
    assert found[folder / "=1+1.wav"].items() >= {"rater1": 2, "rater2": None}.items()
    assert found[folder / "deeper/a.wav"]["rater1"] is None
    assert {file: file.read_bytes() for file in folder.rglob("*.*")} == before


def test_corrected_labels_of_a_run_train_the_next_one(settings, study, tmp_path):
    desk = ReviewDesk(settings(sources=(study / "run",), ratings=tmp_path))
    truth = vagus.open_run(study / "run").cohort.set_index("recording")["truth"]
    ill, disputed = truth.index[truth != "healthy"][:2]
    desk.rate(0, ill, 1, "label", "healthy")
    desk.rate(0, disputed, 1, "label", "healthy")
    desk.rate(0, disputed, 2, "label", "<b>ill")
    changes = {"target.column": "label", "evaluate.folds": 2, "audit": []}
    again = vagus.run(study / "cohort/recipe.toml", tmp_path / "run-labels.csv", changes, jobs=0)
    expected = truth.to_dict() | {ill: "healthy"}
    del expected[disputed]
    assert again.cohort.set_index("recording")["truth"].dropna().to_dict() == expected
    assert again.cohort["subject"].nunique() == 8


@pytest.mark.parametrize("label", ["=cmd()", "'=x", "none", "007", 'a,"b";c', "größer", "-1"])
def test_a_label_comes_back_as_given_and_is_no_formula(settings, folder, label):
    ReviewDesk(settings(sources=(folder,))).rate(0, "=1+1.wav", 1, "label", label)
    desk = ReviewDesk(settings(sources=(folder,)))
    desk.rate(0, "a.wav", 1, "label", "other")
    assert desk.ratings(0, 1)["label"] == {"=1+1.wav": label, "a.wav": "other"}
    rows = rows_of(folder.with_name("sounds-labels.csv"))
    assert len(rows) == 3
    assert not [cell for row in rows for cell in row.values() if cell.startswith("=")]


def test_what_a_user_adds_in_a_spreadsheet_is_kept(settings, folder):
    table = folder.with_name("sounds-quality.csv")
    lines = ["file;recording;subject;rater1", "sounds/a.wav;a.wav;007;3", "gone.wav;gone.wav;8;1"]
    table.write_text("\r\n".join(lines), encoding="utf-8-sig")
    ReviewDesk(settings(sources=(folder,))).rate(0, "a.wav", 2, "quality", "4")
    kept = [(row["subject"], row["rater1"], row["rater2"]) for row in rows_of(table)]
    assert kept[:2] == [("007", "3", "4"), ("8", "1", "")]


def test_another_table_of_the_same_name_is_never_overwritten(settings, folder, tmp_path):
    (table := folder.with_name("sounds-quality.csv")).write_text(text := "file,quality\na.wav,3\n")
    with pytest.raises(vagus.VagusError, match="is no table of ratings"):
        ReviewDesk(settings(sources=(folder,))).rate(0, "a.wav", 1, "quality", "4")
    assert table.read_text() == text
    twin, shared = shutil.copytree(folder, tmp_path / "other" / "sounds"), tmp_path / "ratings"
    ReviewDesk(settings(sources=(folder,), ratings=shared)).rate(0, "a.wav", 1, "quality", "4")
    with pytest.raises(vagus.VagusError, match="Choose another --ratings"):
        ReviewDesk(settings(sources=(twin,), ratings=shared)).rate(0, "a.wav", 1, "quality", "1")


def test_raters_who_save_at_once_lose_nothing(tmp_path):
    listing = {name: {"file": name, "recording": name} for name in "abcd"}
    table, jobs = Ratings(tmp_path / "t.csv"), [(n, r) for n in listing for r in (1, 2, 3)]
    with ThreadPoolExecutor(6) as threads:
        list(threads.map(lambda job: table.rate(*job, str(job[1]), lambda: listing), jobs))
    assert [table.of(rater) for rater in (1, 2, 3)] == [dict.fromkeys(listing, r) for r in "123"]


def test_a_damaged_table_is_read_or_refused(tmp_path, damage):
    for _ in range(300):
        (tmp_path / "t.csv").write_text(damage('file,recording,rater1\na.wav,a,3\nb.wav,"b",4\n'))
        with contextlib.suppress(vagus.VagusError):
            assert len(Ratings(tmp_path / "t.csv").of(1)) <= 2


@pytest.mark.parametrize(("rater", "what", "value"), [(0, "quality", "3"), (1, "quality", "6")])
def test_impossible_ratings_are_refused(settings, folder, rater, what, value):
    with pytest.raises(vagus.VagusError, match=r"is 1 to \d+, not"):
        ReviewDesk(settings(sources=(folder,))).rate(0, "a.wav", rater, what, value)
    assert not folder.with_name("sounds-quality.csv").exists()


def test_a_published_folder_lists_its_sounds_and_not_their_side_files(settings, data):
    listed = ReviewDesk(settings(sources=(data / "circor",))).recordings(0)["columns"]["recording"]
    assert len(listed) == len(list((data / "circor").rglob("*.wav")))
