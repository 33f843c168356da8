"""A simulated eight-hour night at 256 Hz, from EDF to features, and staged by the shipped model."""

import tempfile
from functools import partial
from pathlib import Path

import vagus
from vagus_simulate.cohorts import simulate
from vagus_timing import Budget, cpu_seconds, peak_memory


def measure(data):
    with tempfile.TemporaryDirectory() as scratch:
        night = simulate("mesa", Path(scratch, "night"), subjects=1, hours=8)
        work = "Simulated 8 h night at 256 Hz, EDF to features"
        model, read = vagus.open_model("sleep-stages"), vagus.read(next(night.rglob("*.edf")))
        rate = vagus.Recording({"heart_rate": read.signal("HR")})
        for what, recording in (("heart rate", rate), ("pulse wave", read)):
            staging_s = cpu_seconds(partial(model.predict, recording))
            yield Budget(f"`sleep-stages` on that night's {what}", staging_s, 1, "s")
        yield peak_memory(work, "sleep-ppg", night, "mesa")
