import shutil

import numpy as np
import pandas as pd
import pytest
import scipy.signal
import soundfile

import vagus
from vagus_simulate.cohorts import simulate
from vagus_web._protocol import Settings

MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def settings(tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    return lambda **given: Settings(scratch=scratch.resolve(), **given)


@pytest.fixture(scope="session")
def study(tmp_path_factory):
    """A run of simulated sounds, with a copy under another label and a name that is markup."""
    folder = tmp_path_factory.mktemp("study").resolve()
    cohort = simulate("chest", folder / "cohort", subjects=8)
    rows = pd.read_csv(cohort / "recordings.csv")
    rows["diagnosis"] = np.where(rows["diagnosis"] == "Healthy", "healthy", "<b>ill")
    other = rows[rows["diagnosis"] != rows["diagnosis"][0]].iloc[[0]]
    shutil.copy(cohort / rows["file"][0], cohort / f"sounds/{MARKUP}.wav")
    rows = pd.concat([rows, other.assign(file=f"sounds/{MARKUP}.wav")])
    rows.to_csv(cohort / "recordings.csv", index=False)
    changes = {"evaluate.folds": 2, "audit": []}
    vagus.run(cohort / "recipe.toml", set=changes, jobs=0, out=folder / "run")
    return folder


@pytest.fixture(scope="session")
def heartbeat(tmp_path_factory):
    """Ten seconds of a simulated heart at 72 beats a minute, as a microphone would give it."""
    rng, times_s = np.random.default_rng(0), np.arange(40_000) / 4000
    sound = rng.normal(0, 0.002, len(times_s))
    for onset_s, pitch_hz, width_s, gain in ((0.1, 45, 0.022, 0.5), (0.42, 70, 0.015, 0.35)):
        since_s = times_s % (60 / 72) - onset_s
        sound += (
            gain * np.exp(-((since_s / width_s) ** 2) / 2) * np.sin(2 * np.pi * pitch_hz * since_s)
        )
    file = tmp_path_factory.mktemp("sound") / "heartbeat.wav"
    soundfile.write(file, scipy.signal.resample_poly(sound, 4, 1), 16000, "PCM_16")
    return file


@pytest.fixture(scope="session")
def night(tmp_path_factory):
    """A watch's table of eight simulated hours, from 23:00."""
    seconds = np.arange(0, 8 * 3600 + 1, 5)
    swings = np.random.default_rng(0).normal(0, 1.5 + np.sin(seconds / 860))
    times = pd.Timestamp("2024-05-12 23:00") + pd.to_timedelta(seconds, "s")
    rates = np.rint(58 + 4 * np.sin(seconds / 860) + swings)
    file = tmp_path_factory.mktemp("night") / "watch.csv"
    pd.DataFrame({"time": times, "heart_rate": rates}).to_csv(file, index=False)
    return file
