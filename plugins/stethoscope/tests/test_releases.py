"""The readers on the real recordings, and on the layouts in which they circulate."""

import contextlib
import json
import shutil
from collections import Counter

import numpy as np
import pytest
import scipy.io.wavfile

import vagus
from vagus.testing import Example, check_step
from vagus_stethoscope._circor import Circor
from vagus_stethoscope._icbhi import Icbhi
from vagus_stethoscope._kauh import Kauh
from vagus_stethoscope._physionet2016 import Physionet2016
from vagus_stethoscope._sprsound import Sprsound


def entries(reader):
    return {entry.recording: entry for entry in reader.cohort().entries}


def write_sound(file, rate_hz=4000, value=1):
    file.parent.mkdir(parents=True, exist_ok=True)
    scipy.io.wavfile.write(file, rate_hz, np.full(400, value, np.int16))


def test_kauh_has_one_recording_a_subject_in_one_vocabulary(data):
    found = entries(Kauh(path=data / "kauh"))
    assert len(found) == len({entry.subject for entry in found.values()}) == 112
    counts = Counter(entry.labels["diagnosis"] for entry in found.values())
    assert (counts["Healthy"], counts["Asthma"], counts["COPD"], len(counts)) == (35, 32, 9, 11)
    entry = found["EP36_pneumonia,Crep,P R M,36,F"]
    assert entry.labels == {"diagnosis": "Pneumonia", "sound": "Crep"}
    assert entry.covariates == {
        "age": 36,
        "sex": "F",
        "device": "Litt3200",
        "location": "posterior right middle",
    }
    rate_hz, samples = scipy.io.wavfile.read(entry.files[0])
    audio = Kauh().load(entry.without_labels()).signal("audio")
    assert audio.rate_hz == rate_hz == entry.rates_hz["audio"]
    np.testing.assert_array_equal(audio.samples, samples / 2**15)


def test_kauh_filters_are_one_subject(data):
    bell = Kauh(path=data / "kauh", filter="bell").cohort()
    assert (len(bell.entries), len(bell.skipped)) == (6, 106)
    every = Kauh(path=data / "kauh", filter="all").cohort().entries
    assert (len(every), len({entry.subject for entry in every})) == (124, 112)


def test_litter_and_bad_files_spare_the_cohort(tmp_path):
    write_sound(tmp_path / "a/b/EP007_n,N,P,30,m.WAV")
    for name in (
        "a/b/._EP1_N,N,P,30,M.wav",
        "__MACOSX/EP2_N,N,P,3,M.wav",
        "EP3_N,N,P,3,M.wav",
        "x.wav",
    ):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text("no sound")
    cohort = Kauh(path=tmp_path).cohort()
    assert [entry.subject for entry in cohort.entries] == ["3", "7"]
    assert list(cohort.skipped) == ["x.wav"]
    with pytest.raises(vagus.VagusError, match="not a readable sound"):
        Kauh().load(cohort.entries[0])
    with pytest.raises(vagus.VagusError, match="no file named like '101_"):
        Icbhi(path=tmp_path).cohort()


def test_icbhi(data):
    cohort = Icbhi(path=data / "icbhi").cohort()
    assert (len(cohort.entries), len({entry.subject for entry in cohort.entries})) == (188, 73)
    assert "no recording (53)" in cohort.notes[0]
    assert all(entry.labels["official_split"] for entry in cohort.entries)
    entry = entries(Icbhi(path=data / "icbhi" / "ICBHI_final_database"))["102_1b1_Ar_sc_Meditron"]
    assert entry.labels["diagnosis"] == "Healthy"
    assert entry.covariates["bmi"] == pytest.approx(9.8 / 0.73**2, abs=0.01)
    assert (entry.covariates["age"], entry.covariates["location"]) == (0.75, "anterior right")


def test_icbhi_cycles_equal_the_files(data):
    for entry in Icbhi(path=data / "icbhi").cohort().entries[::6]:
        cycles = Icbhi().load(entry).annotations["cycles"]
        rows = np.loadtxt(entry.files[1], ndmin=2)
        np.testing.assert_allclose(cycles.end_s, rows[:, 1])
        assert list(np.isin(cycles.label, ["wheezes", "both"])) == list(rows[:, 3] == 1)
        heard = [entry.labels["sound"] in (kind, "both") for kind in ("crackle", "wheeze")]
        assert heard == list(rows[:, 2:].any(axis=0))


@pytest.mark.parametrize("form", "123")
def test_every_form_of_the_icbhi_side_files(data, tmp_path, form):
    for subject in range(101, 227):
        write_sound(tmp_path / "audio" / f"{subject}_1b1_Al_mc_AKGC417L.wav", 44100)
    side = data / "icbhi"
    official = Icbhi(
        path=tmp_path,
        diagnoses=side / "ICBHI_Challenge_diagnosis.txt",
        demographics=side / "demographic_info.txt",
    ).cohort()
    with pytest.raises(vagus.VagusError, match="no diagnosis table"):
        Icbhi(path=tmp_path).cohort()
    shutil.copytree(data / "icbhi-side-files" / form, tmp_path / "tables")
    shutil.copytree(tmp_path / "audio", tmp_path / "second copy")
    cohort = Icbhi(path=tmp_path).cohort()
    facts = [[(e.labels, e.covariates) for e in each.entries] for each in (cohort, official)]
    assert facts[0] == facts[1]
    assert Counter(labels["diagnosis"] for labels, _ in facts[0])["COPD"] == 64
    assert not cohort.notes and not cohort.skipped


def test_physionet(data):
    found = entries(Physionet2016(path=data / "physionet2016"))
    assert Counter(e.labels["quality"] for e in found.values()) == dict.fromkeys(range(1, 6), 90)
    assert {e.labels["diagnosis"] for e in found.values()} == {"Normal", "Abnormal"}
    assert {e.subject for e in found.values()} == {None}
    for line in (data / "physionet2016/training-b/REFERENCE-SQI.csv").read_text().split():
        if entry := found.get(line[:5]):
            assert entry.labels["quality_flag"] == ("poor", "acceptable")[int(line[-1])]
    assert all(e.covariates["subset"] == e.files[0].parent.name for e in found.values())


def test_physionet_as_published(tmp_path):
    for folder in ("training-a", "validation"):
        write_sound(tmp_path / folder / "a0001.wav")
        (tmp_path / folder / "REFERENCE.csv").write_text("a0001,-1\n")
    cohort = Physionet2016(path=tmp_path).cohort()
    assert [entry.labels for entry in cohort.entries] == [{"diagnosis": "Normal"}]
    assert "no quality labels" in cohort.notes[0]


def test_physionet_is_grouped_by_its_appendix(tmp_path):
    rows = {"a0001": ",", "b0001": "7,", "b0002": "7,", "b0003": "8,"}
    rows |= dict.fromkeys(("e00001", "e00002", "e00003"), ",7")
    for record in rows:
        write_sound(tmp_path / f"{record}.wav")
    (tmp_path / "REFERENCE.csv").write_text("e00001,-1\ne00002,-1\ne00003,1\n")
    lines = ["Challenge record name,Transducer site (°),Subject ID,# Raw record"]
    lines += [f"{record},Apex,{ids}" for record, ids in rows.items()]
    (tmp_path / "Online Appendix_training set.csv").write_text("\n".join(lines), "latin-1")
    subjects = [entry.subject for entry in Physionet2016(path=tmp_path).cohort().entries]
    assert subjects == [None, "b-7", "b-7", "b-8", "e-normal-7", "e-normal-7", "e-abnormal-7"]


def test_circor_as_flac_has_the_murmurs_of_its_table(data):
    found = entries(Circor(path=data / "circor-2khz"))
    assert (len(found), len({entry.subject for entry in found.values()})) == (1225, 342)
    visits = {entry.labels["patient_id"]: entry.labels["murmur"] for entry in found.values()}
    assert Counter(visits.values()) == {"Present": 112, "Unknown": 38, "Absent": 220}
    heard = [found[f"13918_{site}"].labels["murmur_at_site"] for site in ("AV", "TV")]
    assert (heard, found["29045_AV"].labels["murmur_grade"]) == (["Absent", "Present"], 2)
    assert Circor().load(found["13918_TV"]).signal("audio").rate_hz == 2000


def test_sprsound(data):
    found = entries(Sprsound(path=data / "sprsound")).values()
    assert (len(found), len({entry.subject for entry in found})) == (1255, 167)
    sounds = {"normal": 851, "crackle": 145, "wheeze": 92, "both": 54, None: 113}
    assert Counter(entry.labels["sound"] for entry in found) == sounds
    assert Counter(entry.labels["quality_flag"] for entry in found)["poor"] == 113
    assert sum(len(Sprsound().read_annotation(entry.files[1])) for entry in found) == 4255


MARKED = json.dumps(
    {
        "record_annotation": "CAS",
        "event_annotation": [
            {"start": "60", "end": "90", "type": "Wheeze"},
            {"start": 10, "end": 50, "type": "Normal"},
        ],
    }
)


def test_sprsound_as_published(tmp_path):
    for sounds, sides, name, text in [
        ("train2022_wav", "train2022_json", "1_0.4_0_p1_1", MARKED),
        ("test2022_wav", "test2022_json/inter_test_json", "2_7.0_1_p4_2", MARKED),
        ("test2022_wav", "detection_json", "2_7.0_1_p4_2", '{"event_annotation": []}'),
        ("test2024_wav", "test2024_json", "3_7.0_1_p7_3", '{"event_annotation": []}'),
    ]:
        write_sound(tmp_path / sounds / f"{name}.wav")
        (tmp_path / sides).mkdir(parents=True)
        (tmp_path / sides / f"{name}.json").write_text(text, "utf-8-sig")
    found = sorted(Sprsound(path=tmp_path).cohort().entries, key=lambda entry: entry.subject)
    labels = [(entry.labels["sound"], entry.labels["official_split"]) for entry in found]
    assert labels == [("wheeze", "train"), ("wheeze", "inter"), (None, "test")]
    assert found[0].covariates == {"age": 0.4, "sex": "M", "location": "posterior left"}
    events = vagus.read(found[1].files[0], use="sprsound").annotations["events"]
    assert list(events.label) == ["Normal", "Wheeze"]
    np.testing.assert_allclose([events.onset_s, events.end_s], [[0.01, 0.06], [0.05, 0.09]])
    alone = Sprsound(path=tmp_path / "train2022_wav").cohort().entries
    assert [entry.labels["record"] for entry in alone] == ["CAS"]
    assert set(check_step("sprsound", Example({"path": tmp_path}))["outcome"]) == {"passed"}


def test_circor(data):
    found = entries(Circor(path=data / "circor"))
    assert len(found) == 122
    assert found["49622_MV"].subject == found["38337_AV"].subject == "38337"
    assert found["49622_MV"].covariates["bmi"] == pytest.approx(15.5, abs=0.01)
    states = Circor().load(found["49622_MV"]).annotations["states"]
    rows = np.loadtxt(found["49622_MV"].files[1])
    np.testing.assert_allclose(states.onset_s[states.label == "S2"], rows[rows[:, 2] == 3, 0])
    assert set(states.label) == {"S1", "systole", "S2", "diastole"}


def test_the_invalid_circor_annotation_costs_only_itself(data, tmp_path):
    write_sound(tmp_path / "50782_MV_1.wav")
    shutil.copy(data / "circor/training_data/50782_MV.tsv", tmp_path / "50782_MV_1.tsv")
    recording = Circor().load(Circor(path=tmp_path).cohort().entries[0])
    assert len(recording.signal("audio")) == 400
    assert not len(recording.annotations["states"])
    assert "50782_MV_1.tsv is not rows" in recording.notes[0]


@pytest.mark.parametrize(
    ("reader", "sound", "sides"),
    [
        (
            Icbhi,
            "101_1b1_Al_sc_Meditron.wav",
            {
                "101_1b1_Al_sc_Meditron.txt": "0.1\t0.9\t0\t1\n0.9\t2.0\t0\t0\n",
                "diagnosis.txt": "101\tURTI\n102\tHealthy\n",
                "demographics.txt": "101 3 F NA 19 99\n102 70 M 28.5 NA NA\n",
            },
        ),
        (
            Circor,
            "2530_AV.wav",
            {
                "2530_AV.tsv": "0\t0.2\t1\n0.2\t0.4\t2\n",
                "2530.txt": "#Height: 98.0\n#Weight: 15.9\n#Murmur: Absent\n#Additional ID: 7\n",
            },
        ),
        (Sprsound, "1_0.4_0_p1_1.wav", {"1_0.4_0_p1_1.json": MARKED}),
        (
            Physionet2016,
            "a0001.wav",
            {"REFERENCE.csv": "a0001,-1\na0002,1\n", "quality.csv": "record,quality\na0001,3\n"},
        ),
    ],
)
def test_damaged_side_files_are_read_or_refused(tmp_path, damage, reader, sound, sides):
    write_sound(tmp_path / sound)
    reader, read = reader(path=tmp_path), 0
    for _ in range(60):
        for name, text in sides.items():
            (tmp_path / name).write_text(damage(text), "utf-8")
        with contextlib.suppress(vagus.VagusError):
            read += len(reader.load(reader.cohort().entries[0]).signals)
    assert read


def test_the_channel_of_a_stereo_copy_is_said_and_can_be_set(tmp_path):
    file = tmp_path / "EP1_N,N,P R L,70,M.WAV"
    scipy.io.wavfile.write(file, 4000, np.tile(np.float32([0.25, 0.5]), (400, 1)))
    recording = vagus.read(file, use="kauh", channel=2)
    assert set(recording.signal("audio").samples) == {0.5}
    assert "channel 2 of 2" in recording.notes[0]
