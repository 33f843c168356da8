"""Every first-party step passes every check of the conformance kit, and none is skipped."""

import gzip
import json
import shutil
import struct
import tomllib
from pathlib import Path

import numpy as np
import pytest
import soundfile

import vagus
from vagus.testing import Example, check_step
from vagus_simulate.cohorts import simulate

REGISTRY = tomllib.loads((Path(__file__).parents[1] / "registry.toml").read_text("utf-8"))
OURS = [name for name, entry in REGISTRY["plugins"].items() if entry["install"].startswith("./")]
STEPS = vagus.steps().query("plugin in @OURS")["name"].tolist()
MIDNIGHT_S = 1709337600

# A reader of a real format cannot ship its example. Each entry: the folder of real recordings,
# what to copy from it, the name of one file if the reader takes no folder, and parameters.
REAL = {
    "audio": ("physionet2016/training-b", ["b000[12].wav"], "", {}),
    "circor": ("circor/training_data", ["38337*"], "", {}),
    "edf": ("edf", ["short_psg.edf"], "short_psg.edf", {}),
    "goe-mf": ("eit/neonate", ["*"], "", {}),
    "icbhi": ("icbhi", ["*.txt", "*/101_*"], "", {}),
    "kauh": ("kauh", ["*/EP[12]_*"], "", {}),
    "lung-mixtures": ("kauh", ["*/EP[1-4]_*"], "", {"subjects": 2, "kinds": ["alarm", "hiss"]}),
    "opensignals": ("opensignals", ["bvp_sample.txt"], "bvp_sample.txt", {}),
    "physionet2016": ("physionet2016", ["*-b/REFERENCE.csv", "*-b/b000[12].wav"], "", {}),
    "sheffield": ("eit/left-lung-injury", ["1-*"], "", {"rate_hz": 1}),
    "sleep-accel": ("sleep-accel", ["*/7749105_*"], "", {}),
    "slpdb": ("slpdb", ["slp01[ab].*"], "", {}),
    "wfdb": ("slpdb", ["slp01a.*"], "slp01a.hea", {}),
}


def rows(header, row):
    return "\n".join([header, *map(row, range(60))]) + "\n"


def google_fit():
    points = [
        {
            "startTimeNanos": (MIDNIGHT_S + 600 * at) * 10**9,
            "endTimeNanos": (MIDNIGHT_S + 600 * (at + 1)) * 10**9,
            "dataTypeName": "com.google.sleep.segment",
            "value": [{"intVal": code}],
        }
        for at, code in enumerate([1, 4, 5, 6])
    ]
    return json.dumps({"point": points})


def sleep_as_android():
    header = "Id,Tz,From,To,Sched,Hours,Rating,Comment,Framerate,Snore,Noise,Cycles,DeepSleep,"
    start_ms = 1000 * MIDNIGHT_S
    events = f"LIGHT_START-{start_ms},LIGHT_END-{start_ms + 900_000}"
    return f"{header}LenAdjust,Geo,Event,Event\n{start_ms},UTC{',0' * 13},{events}\n"


def psg_xml():
    stages = "".join(f"<SleepStage>{code}</SleepStage>" for code in (0, 1, 2, 3, 5))
    inside = f"<EpochLength>30</EpochLength><SleepStages>{stages}</SleepStages>"
    return f"<CMPStudyConfig>{inside}</CMPStudyConfig>"


TEXTS = {
    "beat-list": ("rr.csv", rows("rr_ms", lambda at: f"{900 + at % 7}")),
    "csv": ("wave.csv", rows("time,ppg", lambda at: f"{at / 10},{at % 7}")),
    "empatica": ("BVP.csv", rows(f"{MIDNIGHT_S}\n64", lambda at: f"{at % 7}")),
    "polar": ("RR.csv", rows("duration,offline", lambda at: f"{900 + at % 7},false")),
    "feature-table": ("x.csv", rows("subject,label,x", lambda at: f"{at // 2},c{at % 2},{at / 7}")),
    "google-fit": ("fit.json", google_fit()),
    "hypnogram": ("night.csv", rows("onset,stage", lambda at: f"{30 * at},N{1 + at % 3}")),
    "psg-xml": ("night.xml", psg_xml()),
    "sleep-as-android": ("sleep-export.csv", sleep_as_android()),
    "watch": ("watch.csv", rows("time,heart_rate", lambda at: f"{5 * at},{60 + at % 7}")),
}


def manifest(folder):
    soundfile.write(folder / "a.wav", np.sin(np.arange(4000)) / 2, 4000)
    (folder / "recordings.csv").write_text("file,subject,label\na.wav,1,well\n")
    return folder / "recordings.csv"


def bids_physio(folder):
    facts = {"SamplingFrequency": 10, "StartTime": 0, "Columns": ["cardiac"]}
    (folder / "sub-1_physio.json").write_text(json.dumps(facts))
    (folder / "sub-1_physio.tsv.gz").write_bytes(gzip.compress(rows("0", str).encode()))
    return folder


def draeger(folder):
    images = np.random.default_rng(0).random((20, 32, 32), np.float32)
    frames = (
        struct.pack("<df", at / 20 / 86400, 0) + image.tobytes() + bytes(42 + 4 * 52)
        for at, image in enumerate(images)
    )
    (folder / "a.bin").write_bytes(b"".join(frames))
    return folder


def fif(folder):
    import mne

    samples, info = np.sin(np.arange(1000))[None], mne.create_info(["Cz"], 100, "eeg")
    mne.io.RawArray(samples, info, verbose="error").save(folder / "a_raw.fif", verbose="error")
    return folder / "a_raw.fif"


def bracets(folder):
    return simulate("bracets", folder / "bracets", subjects=2, acquisitions=1, duration_s=6.0)


def carefusion(folder):
    return min(bracets(folder).rglob("*.eit"))


def mesa(folder):
    return simulate("mesa", folder / "mesa", subjects=2, hours=0.25, rate_hz=64)


WRITERS = {each.__name__: each for each in (manifest, draeger, bracets, carefusion, mesa)}
WRITERS |= {"mne": fif, "bids-physio": bids_physio, "frame": manifest}


def reader_example(step, folder, request):
    if step in WRITERS:
        return Example({"path": WRITERS[step](folder)})
    if step in TEXTS:
        name, text = TEXTS[step]
        (folder / name).write_text(text)
        return Example({"path": folder / name})
    if step in REAL:
        source, patterns, name, parameters = REAL[step]
        source = request.getfixturevalue("data") / source
        for file in (file for pattern in patterns for file in source.glob(pattern)):
            (copy := folder / file.relative_to(source)).parent.mkdir(exist_ok=True)
            shutil.copyfile(file, copy)
        return Example({"path": folder / name, **parameters})
    return None


@pytest.mark.parametrize("step", STEPS)
def test_a_step_conforms(step, tmp_path, request):
    results = check_step(step, reader_example(step, tmp_path, request))
    lacking = results[results["outcome"] != "passed"]
    assert dict(zip(lacking["check"], lacking["message"], strict=True)) == {}
    assert len(results) == 8
