import contextlib
import io
import shutil
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest
import soundfile

import vagus
from vagus_web import _models, _uploads, _wording
from vagus_web._protocol import Settings
from vagus_web._recording_desk import RecordingDesk


@pytest.fixture
def drop(tmp_path):
    def drop(desk, *files, options=""):
        (folder := tmp_path / "dropped" / "files").mkdir(parents=True)
        for file in files:
            shutil.copy(file, folder)
        return desk.read_upload(folder, options)

    return drop


@pytest.fixture(scope="module")
def desk(tmp_path_factory):
    return RecordingDesk(Settings(scratch=tmp_path_factory.mktemp("scratch").resolve()))


def table(desk, shown, name):
    return pd.read_csv(io.BytesIO(desk.table(shown["id"], [name]).body))


def test_only_models_that_suit_are_offered(desk, drop, heartbeat, night):
    for_sound = {model["name"] for model in drop(desk, heartbeat)["models"]}
    for_night = {model["name"] for model in drop(desk, night)["models"]}
    assert {"heart-quality", "lung-quality"} <= for_sound
    assert "sleep-heart-rate" in for_night
    assert not for_sound & for_night


def test_a_nights_table_is_that_of_predict(desk, drop, night, tmp_path):
    shown = drop(desk, night)
    said = desk.answer(shown["id"], "sleep-heart-rate")
    vagus.predict("sleep-heart-rate", night, out=tmp_path / "epochs.csv")
    epochs = pd.read_csv(tmp_path / "epochs.csv")
    pd.testing.assert_frame_equal(table(desk, shown, "sleep-heart-rate/predictions"), epochs)
    hours, minutes = divmod(round((epochs["prediction"] != "W").sum() / 2), 60)
    assert said["headline"] == f"{hours} h {minutes:02} min"


def test_a_named_model_reads_the_channel_that_it_was_trained_on(settings, drop, tmp_path):
    rng = np.random.default_rng(0)
    for number in range(8):
        (folder := tmp_path / "sounds" / ("loud" if number % 2 else "soft")).mkdir(
            0o777, True, True
        )
        gains = [0.01, 0.2] if number % 2 else [0.2, 0.01]
        soundfile.write(file := folder / f"{number}.wav", rng.normal(0, gains, (4000, 2)), 4000)
    recipe = {
        "data": {"use": "audio", "path": tmp_path / "sounds", "channel": 2},
        "target": {"column": "folder"},
        "features": [{"use": "mfcc"}],
        "model": {"use": "logistic"},
    }
    vagus.train(recipe, jobs=0, out=(model := tmp_path / "mine.vagus"))
    desk = RecordingDesk(settings(models=(str(model),)))
    shown = drop(desk, file)
    assert shown["models"][0]["name"] == "mine.vagus"
    assert desk.answer(shown["id"], "mine.vagus")["headline"] == "Loud"
    expected = vagus.predict(model, file)["p_loud"]
    assert table(desk, shown, "mine.vagus/predictions")["p_loud"][0] == pytest.approx(expected[0])


def test_files_of_one_kind_are_choices_until_they_are_discarded(desk, drop, heartbeat, tmp_path):
    listed = drop(desk, heartbeat, shutil.copy(heartbeat, tmp_path / "second.wav"))
    assert listed["choices"] == ["heartbeat", "second"]
    assert desk.pick(listed["drop"], 1)["name"] == "second"
    desk.discard(listed["drop"])
    assert list(desk.scratch.rglob("*.wav")) == []


def test_files_of_two_kinds_are_one_recording(desk, drop, heartbeat, night):
    titles = [track["title"] for track in drop(desk, heartbeat, night)["tracks"]]
    assert {"Sound", "Heart rate"} <= set(titles)


def test_a_drop_reads_no_file_beyond_itself(desk, drop, heartbeat, tmp_path):
    (manifest := tmp_path / "list.csv").write_text(f"file,subject\n{heartbeat},1\n")
    with pytest.raises(vagus.VagusError, match=r"^list\.csv is a manifest"):
        drop(desk, manifest)
    assert drop(desk, heartbeat, options="data.path=elsewhere.wav")["name"] == "heartbeat"


def test_no_reader_is_led_outside_the_drop(tmp_path):
    @attrs.frozen
    class Pointer(vagus.Reader):
        """Reads the numbers in the file that a file names."""

        beside: Path | None = vagus.param(None, "Another file.")

        def entries_in(self, file):
            return [vagus.Entry(recording="x", files=(file, file.parent / file.read_text()))]

    vagus.register("web-pointer", Pointer)
    (file := tmp_path / "a.pointer").write_text("../outside.txt")
    with pytest.raises(vagus.VagusError, match="names files that were not dropped"):
        _uploads.listed(file.parent, {"use": "web-pointer"})
    with pytest.raises(vagus.VagusError, match="cannot name a file"):
        _uploads.listed(file.parent, {"use": "web-pointer", "beside": str(tmp_path)})


def test_damaged_options_are_read_or_refused(damage):
    text = '--set data.rate_hz=100 data.channels.ppg="A b" covariates.age=7'
    expected = {"data": {"rate_hz": 100, "channels": {"ppg": "A b"}}, "covariates": {"age": 7}}
    assert _uploads.parse_options(text) == expected
    for _ in range(500):
        with contextlib.suppress(vagus.VagusError):
            assert set(_uploads.parse_options(damage(text))) == set(expected)


def test_a_class_below_one_half_is_explained():
    task = vagus.Task("classes", "murmur", ("absent", "present"))
    said = _wording.verdict(task, {"prediction": "present", "p_absent": 0.7, "p_present": 0.3})
    assert said["headline"] == "Present"
    assert "30%. Another class is likelier" in said["confidence"]
    sure = _wording.verdict(task, {"prediction": "absent", "p_absent": 1.0, "p_present": 0.0})
    assert "over 99%" in sure["confidence"]


@pytest.mark.parametrize(
    ("values", "expected"), [([True], True), ([None], None), ([True, False], False)]
)
def test_any_unfamiliar_row_makes_the_recording_unfamiliar(values, expected):
    rows = pd.DataFrame({"familiar": pd.array(values, "boolean"), "why": "Too quiet."})
    found = _models.familiarity(rows)
    assert found["familiar"] is expected
    assert ("Too quiet." in found["why"]) == (expected is False)


def test_the_quality_along_a_sound_is_that_of_the_model_that_answers(desk, drop, tmp_path):
    sound = np.random.default_rng(0).normal(0, 0.1, 24_000) * np.hanning(24_000)
    soundfile.write(file := tmp_path / "six-seconds.wav", sound, 4000)
    shown = drop(desk, file)
    desk.quality(shown["id"])
    along = table(desk, shown, "quality/events")
    for model in ("heart-quality", "lung-quality"):
        rated = along.loc[along.iloc[:, 0] == model, "value"]
        assert rated.tolist() == pytest.approx([vagus.predict(model, file)["prediction"][0]] * 3)
