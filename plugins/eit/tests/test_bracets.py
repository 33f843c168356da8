"""The cohort's layout, and the figures of a pair."""

import numpy as np
import pytest
from PIL import Image

import vagus
from vagus_eit.animation import animate

METADATA = """\
SubjectID,Diagnosis,Age,Gender,Place
1,COPD,70,M,Aveiro
2,healthy ,40,F,Thessaloniki
3,ILD,,F,Aveiro
"""
PAIRS = """\
SubjectID,EITFilename,AudioFilename1,AudioFilename2,AcquistionType
01,01_20211103113648.eit,01_01_AAL.wav,,TbDb
02,02_20211104090000.eit,02_01_PAL,02_01_PAR.WAV,TbCS
02,02_20211104090100.eit,02_02_PBL.wav,,TbDb
"""


@pytest.fixture
def root(tmp_path, frames, eit_bytes):
    soundfile = pytest.importorskip("soundfile")
    home = tmp_path / "download" / "BRACETS"
    for name in ("01_20211103113648", "02_20211104090000"):
        (folder := home / "Data" / name[:2] / "EIT").mkdir(parents=True)
        (folder / f"{name}.eit").write_bytes(eit_bytes(frames[:200]))
    for level, export in enumerate(("EXTD", "BELL", "DIAP"), 1):
        for name in ("01_01_AAL", "01_09_T", "02_01_PAL", "02_01_PAR", "02_02_PBL"):
            (folder := home / "Data" / name[:2] / "Sound" / export).mkdir(
                parents=True, exist_ok=True
            )
            soundfile.write(folder / f"{name}.wav", np.full(8000, level / 4), 4000)
            (folder / f"._{name}.wav").write_bytes(b"litter")
    (home / "Metadata").mkdir()
    (home / "Metadata" / "Metadata.txt").write_text(METADATA)
    (home / "Metadata" / "FilePairs.txt").write_text(PAIRS)
    return home


def listing(root, **parameters):
    reader = vagus.make_step("bracets", path=root.parent, **parameters)
    return reader, reader.cohort()


def described(cohort):
    return [(e.recording, e.subject, e.labels, e.covariates) for e in cohort.entries]


def test_each_sound_is_paired_with_its_eit(root):
    reader, cohort = listing(root)
    assert [(e.recording, e.files[1].name[:2], e.labels["diagnosis"]) for e in cohort.entries] == [
        ("01_01_AAL", "01", "COPD"),
        ("02_01_PAL", "02", "Healthy"),
        ("02_01_PAR", "02", "Healthy"),
    ]
    expected = {"site": "Aveiro", "acquisition": "TbDb", "location": "AAL", "age": 70, "sex": "M"}
    assert cohort.entries[0].covariates == expected | {"bmi": None}
    assert reader.load(cohort.entries[0]).rates_hz == {
        "audio": 4000,
        "voltages": 33,
        "auxiliary": 528,
    }
    assert cohort.skipped.keys() == {"02_02_PBL", "01_09_T"}
    assert cohort.notes == ["Subjects with a label and no recording: 3."]


def test_the_filter_and_the_modality_can_be_chosen(root):
    reader, cohort = listing(root, filter="bell", read="sound")
    assert len(cohort.entries) == 4
    assert reader.load(cohort.entries[0]).signal("audio").samples[0] == 0.5
    assert len(listing(root, read="eit")[1].entries) == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_tables_saved_by_a_spreadsheet_read_the_same(root, encoding):
    clean = described(listing(root)[1])
    for name, text in (("Metadata", METADATA), ("FilePairs", PAIRS)):
        untidy = (
            text.replace(",", ";").replace("Acquistion", "acquisition ").replace("\n", "\r\n\r\n")
        )
        (root / "Metadata" / f"{name}.txt").write_bytes(f"Título\r\n{untidy}".encode(encoding))
    assert described(listing(root)[1]) == clean


def test_sites_follow_from_the_stethoscopes_if_not_listed(root):
    (root / "Metadata" / "Metadata.txt").write_text("SubjectID,Diagnosis\n1,COPD\n2,ILD\n")
    assert [e.covariates["site"][0] for e in listing(root)[1].entries] == ["A", "T", "T"]


def test_an_offset_in_the_table_aligns_its_pair(root):
    header, first, *_ = PAIRS.splitlines()
    (root / "Metadata" / "FilePairs.txt").write_text(f"{header},offset_s\n{first},1.5\n")
    reader, cohort = listing(root)
    recording = vagus.make_step("synchronise").process(reader.load(cohort.entries[0]))
    assert recording.signal("voltages").start_s == -1.5


def test_a_missing_table_or_column_is_named(root):
    (root / "Metadata" / "FilePairs.txt").write_text("SubjectID,EITFilename\n1,a.eit\n")
    with pytest.raises(vagus.VagusError, match="AudioFilename1"):
        listing(root)
    (root / "Metadata" / "Metadata.txt").unlink()
    with pytest.raises(vagus.VagusError, match=r"no Metadata\.txt"):
        listing(root)


def test_a_pair_has_three_figures_and_a_sound_none_of_them(root):
    reader, cohort = listing(root)
    pair = reader.load(cohort.entries[0])
    ours = {"tidal-image", "regional-curves", "sound-with-impedance"}
    assert ours <= {figure.name for figure, _ in vagus.figures(pair)}
    sound = vagus.Recording({"audio": pair.signal("audio")})
    assert not ours & {figure.name for figure, _ in vagus.figures(sound)}


def test_an_animation_runs_in_real_time(tmp_path, adult):
    with Image.open(animate(adult, tmp_path / "a.gif", length_s=2)) as gif:
        assert gif.n_frames * gif.info["duration"] == pytest.approx(2000, rel=0.05)


def test_a_manifest_pairs_files_and_gives_each_its_offset(root, data):
    manifest = root / "pairs.csv"
    eit = data / "eit" / "neonate" / "P04P-1016.get"
    manifest.write_text(f"file,eit_file,subject,offset_s\nEXTD/01_09_T.wav,{eit},a,2.5\n")
    reader = vagus.make_step("manifest", path=manifest)
    recording = vagus.make_step("synchronise").process(reader.load(reader.cohort().entries[0]))
    assert recording.rates_hz == {"audio": 4000, "voltages": 13, "auxiliary": 208}
    assert recording.signal("voltages").start_s == -2.5


@pytest.mark.parametrize(("name", "text"), [("Metadata.txt", METADATA), ("FilePairs.txt", PAIRS)])
def test_damaged_tables_are_read_or_refused(root, damage, name, text):
    outcomes = set()
    for _ in range(60):
        (root / "Metadata" / name).write_text(damage(text), "utf-8")
        try:
            outcomes.add(type(listing(root)[1]))
        except vagus.VagusError as error:
            outcomes.add(type(error))
    assert outcomes == {vagus.Cohort, vagus.VagusError}


def test_tables_of_folds_become_labels(root):
    home = next(root.rglob("Metadata.txt")).parent
    (home / "folds_A2.csv").write_text("Fold;SubjectID\n1;01\n2;02\n")
    (home / "split_A3.csv").write_text("SubjectID,Fold,Set\n1,1,test\n1,2,train\n")
    cohort = vagus.make_step("bracets", path=root).cohort()
    assert [entry.labels["fold_a2"] for entry in cohort.entries] == ["1", "2", "2"]
    assert set(cohort.entries[0].labels) == {"diagnosis", "fold_a2"}
    assert any("split_A3.csv" in note for note in cohort.notes)
