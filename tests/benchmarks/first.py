"""The first answer of each shipped model: a whole process, beside importing what any would need."""

import os
import resource
import subprocess
import sys
import tempfile
from pathlib import Path

import soundfile

from vagus_timing import Budget

IMPORTS = "import numpy, pandas, scipy.signal, soundfile"
VAGUS = Path(sys.executable).with_name("vagus")
SOUND_MODELS = ("heart-quality", "lung-quality", "heart-murmur", "lung-sounds")
SLEEP_MODELS = ("sleep-heart-rate", "sleep-stages")


def process_seconds(command, environment=None):
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(command, env=environment, capture_output=True, check=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(data):
    night = sorted((data / "sleep-accel" / "heart_rate").iterdir())[0]
    heart = soundfile.read(sorted((data / "circor").rglob("*.wav"))[0])[0]
    with tempfile.TemporaryDirectory() as scratch:
        sound = Path(scratch, "chest.wav")
        soundfile.write(sound, heart[:40_000], 4000)
        for model in (*SOUND_MODELS, *SLEEP_MODELS):
            caches = {
                name: f"{scratch}/{model}/{name}" for name in ("VAGUS_CACHE", "NUMBA_CACHE_DIR")
            }
            predict = [VAGUS, "predict", model, sound if model in SOUND_MODELS else night]
            cold_s, import_s, warm_s = process_seconds(predict, os.environ | caches), [], []
            for _ in range(2):
                import_s.append(process_seconds([sys.executable, "-c", IMPORTS]))
                warm_s.append(process_seconds(predict, os.environ | caches))
            for when, spent_s, limit in (("empty caches", cold_s, 2.5), ("again", min(warm_s), 1)):
                work = f"`vagus predict {model}`, {when}: {spent_s:.2g} s"
                yield Budget(work, spent_s / min(import_s), limit, "times the import")
