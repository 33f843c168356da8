"""The whole extraction of lung-disease, beside the reference engine."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import soundfile

import vagus
from vagus_timing import Budget, Ratio, cpu_seconds

ICBHI_S = 5.5 * 3600
# Run apart, so that the peak memory is this work's alone.
LONG_RUN = """
import resource, sys, time, vagus

for folder in sys.argv[1], *sys.argv[1:]:
    start = time.process_time()
    vagus.features("lung-disease", folder, {"data.use": "kauh"}, jobs=0, cache=False)
    print(time.process_time() - start)
unit = 1 if sys.platform == "darwin" else 1024
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit)
"""


def cohort_of(samples, folder):
    """A folder that the reader kauh takes for one recording."""
    folder.mkdir()
    soundfile.write(folder / "EP1_N,N,P R U,50,F.wav", samples, 4000, "FLOAT")
    return folder


def measure(data):
    files = sorted(data.glob("icbhi/*/*Meditron.wav"))
    sounds = [x for x, rate_hz in map(soundfile.read, files[:45]) if rate_hz == 4000]
    joined = np.concatenate(sounds)

    with tempfile.TemporaryDirectory() as scratch:
        folders = {
            length_s: cohort_of(joined[: 4000 * length_s], Path(scratch, str(length_s)))
            for length_s in (10, 20, 60, 600)
        }

        def extract(length_s, engine):
            changes = {"data.use": "kauh", "engine": engine}
            vagus.features("lung-disease", folders[length_s], changes, jobs=0, cache=False)

        ours_s = cpu_seconds(lambda: extract(20, "fast"))
        extract(10, "reference")  # imports and compiles
        reference_s = cpu_seconds(lambda: extract(20, "reference"), repeats=1, warm_up=False)
        libraries = "PyEMD, antropy, NeuroKit2, librosa"
        yield Ratio("All features of lung-disease, 20 s", ours_s, libraries, reference_s, 10)
        yield Budget("The same for ICBHI's 5.5 h, projected", ours_s * ICBHI_S / 1200, 10, "min")

        command = [sys.executable, "-c", LONG_RUN, folders[60], folders[600]]
        printed = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    _, minute_s, ten_minutes_s, peak_bytes = map(float, printed.split())
    growth = (ten_minutes_s / 591) / (minute_s / 51)
    yield Budget("lung-disease, a window's cost in 10 min over 1 min", growth, 1.5, "times")
    yield Budget("lung-disease, peak memory on 10 min", peak_bytes / 1e6, 1000, "MB")
