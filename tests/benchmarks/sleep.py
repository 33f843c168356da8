"""A simulated eight-hour night at 256 Hz, from EDF to features, and staged by the shipped model."""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import vagus
from vagus_simulate.cohorts import simulate
from vagus_timing import Budget, cpu_seconds

# The high-water mark of a fresh process, which the libraries of other benchmarks cannot raise.
PEAK = """
import re, sys, vagus
vagus.features("sleep-ppg", data=sys.argv[1], jobs=0, cache=False)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def measure(data):
    with tempfile.TemporaryDirectory() as scratch:
        night = simulate("mesa", Path(scratch, "night"), subjects=1, hours=8)
        work = "Simulated 8 h night at 256 Hz, EDF to features"
        model, read = vagus.open_model("sleep-stages"), vagus.read(next(night.rglob("*.edf")))
        rate = vagus.Recording({"heart_rate": read.signal("HR")})
        for what, recording in (("heart rate", rate), ("pulse wave", read)):
            staging_s = cpu_seconds(partial(model.predict, recording))
            yield Budget(f"`sleep-stages` on that night's {what}", staging_s, 1, "s")
        if sys.platform == "linux":
            peak = subprocess.run(
                [sys.executable, "-c", PEAK, night], capture_output=True, text=True, check=True
            )
            yield Budget(f"{work}: peak memory", int(peak.stdout) / 1024, 1000, "MB")
