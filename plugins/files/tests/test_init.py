"""``vagus init``."""

import os
import subprocess
import sys
import tomllib

import pytest

import vagus
from vagus import tables
from vagus_files.starting import init


def test_sounds_get_a_manifest_that_reads_back(sound, table, tmp_path):
    for name in ("in/P01_left.wav", "in/P01_right.WAV", "in/=é/P02.flac", "in/._P03.wav"):
        sound(name, 44100)
    table("Recorded in March.\n", "in/notes.txt")
    start = init(tmp_path / "in")
    cohort = vagus.make_step("manifest", path=start.manifest).cohort()
    assert [entry.subject for entry in cohort.entries] == ["P01", "P01", "P02"]
    assert not cohort.skipped and "\n=" not in tables.read_text(start.manifest)
    assert tomllib.loads(start.recipe.read_text())["preprocess"][0]["rate_hz"] == 4000


def test_nothing_is_overwritten(sound, table, tmp_path):
    sound("a.wav")
    mine = table("mine", "recipe.toml")
    with pytest.raises(vagus.VagusError, match=r"recipe\.toml exists"):
        init(tmp_path)
    assert mine.read_text() == "mine" and not (tmp_path / "recordings.csv").exists()
    assert list(tables.read_table(init(tmp_path, tmp_path / "study").manifest)["file"]) == [
        "../a.wav"
    ]


def test_a_folder_for_each_person_and_files_in_pairs(sound, table, tmp_path):
    for person in ("ann", "bo", "cy", "di"):
        sound(f"{person}/take1.wav")
        table("time,flow\n0,1\n1,2\n", f"{person}/take1-flow.csv")
    frame = tables.read_table(init(tmp_path).manifest)
    assert frame.iloc[1, :3].tolist() == ["bo/take1.wav", "bo/take1-flow.csv", "bo"]


@pytest.mark.parametrize(
    ("folders", "are_labels"),
    [
        (("asthma", "healthy"), True),
        (("test", "train"), False),
        (("day1", "day2"), False),
        (("=a", "b"), False),
        (("", "extra"), False),
    ],
)
def test_folders_that_look_like_classes_become_labels(sound, tmp_path, folders, are_labels):
    for person in range(4):
        sound(f"in/{folders[person // 2]}/p{person}.wav")
    labels = tables.read_table(init(tmp_path / "in").manifest)["label"].dropna().tolist()
    assert labels == sorted(folders * 2) * are_labels


@pytest.mark.parametrize(
    ("folder", "rows", "people", "columns"),
    [
        ("icbhi", 188, 73, ["file", "subject", "label"]),
        ("kauh", 124, 112, ["file", "subject", "label"]),
        ("circor", 122, 45, ["file", "subject", "label"]),
    ],
)
def test_side_files_of_real_sets_are_no_recordings(data, tmp_path, folder, rows, people, columns):
    frame = tables.read_table(init(data / folder, tmp_path, recognise=False).manifest)
    assert (len(frame), frame["subject"].nunique(), list(frame)) == (rows, people, columns)


@pytest.mark.parametrize(
    ("name", "rows", "people"),
    [("kauh", 112, 112), ("icbhi", 188, 73), ("circor", 122, 44), ("slpdb", 18, 16)],
)
def test_a_known_set_gets_its_reader(data, tmp_path, name, rows, people):
    if name not in set(vagus.datasets()["name"]):
        pytest.skip("its reader is not installed")
    start = init(data / name, tmp_path)
    source = tomllib.loads(start.recipe.read_text())["data"]
    assert source["use"] == name and (tmp_path / source["path"]).samefile(data / name)
    frame = tables.read_table(start.manifest)
    assert (len(frame), frame["subject"].nunique()) == (rows, people)


def test_a_few_borrowed_recordings_make_no_known_set(sound, tmp_path):
    sound("EP1_Asthma,I E W,P L L,70,M.wav")
    for person in range(9):
        sound(f"mine{person}.wav")
    assert tomllib.loads(init(tmp_path).recipe.read_text())["data"]["use"] == "manifest"


STRANGER = """
import attrs, numpy as np, vagus

VAGUS_CONTRACT = 1

@attrs.frozen
class Clinic(vagus.Reader):
    def cohort(self):
        files = sorted(self.path.glob("*.flow"))
        return vagus.Cohort([
            vagus.Entry(recording=f.stem, files=(f,), labels={"cough": f.read_text()})
            for f in files
        ])

    def load(self, entry):
        return vagus.Recording({"flow": vagus.Signal(np.arange(500) % 7, 50)})

@vagus.hookimpl
def vagus_readers():
    return [vagus.Declaration("clinic", "Flows", "clinic_plugin:Clinic")]

@vagus.hookimpl
def vagus_datasets():
    return [vagus.DataSet(name="clinic", summary="", citation="", terms="", layout="", page="")]
"""


def test_a_strangers_data_set_is_recognised(table, tmp_path):
    table(STRANGER, "site/clinic_plugin.py")
    table("Name: clinic\nVersion: 1\n", "site/clinic-1.dist-info/METADATA")
    table("[vagus]\nclinic = clinic_plugin\n", "site/clinic-1.dist-info/entry_points.txt")
    for person in range(4):
        table(["=wet", "dry"][person % 2], f"in/p{person}.flow")
    command = [sys.executable, "-m", "vagus", "init", str(tmp_path / "in")]
    subprocess.run(command, check=True, env=os.environ | {"PYTHONPATH": str(tmp_path / "site")})
    recipe = tomllib.loads((tmp_path / "in/recipe.toml").read_text())
    assert recipe["data"] == {"use": "clinic", "path": "."}
    assert recipe["target"]["column"] == "cough" and recipe["features"][0]["signal"] == "flow"
    assert ",=" not in (tmp_path / "in/recordings.csv").read_text()


def test_a_rate_that_files_lack_is_asked_for(table, tmp_path):
    table("flow\n1\n2\n", "s1.csv")
    assert "Fill in label and rate_hz" in init(tmp_path).notes[-1]


def test_a_folder_without_recordings(table, tmp_path):
    table("text", "a.wav")
    with pytest.raises(vagus.VagusError, match=r"no recording.*a\.wav"):
        init(tmp_path)
