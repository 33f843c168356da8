"""What a benchmark module's ``measure(data)`` yields, and how it takes times."""

import importlib
import subprocess
import sys
import time
from dataclasses import dataclass

import numpy as np

# Linux hands a child its parent's ru_maxrss, but not this high-water mark.
PEAK = """
import re, sys, vagus
vagus.features(*sys.argv[1:3], {"data.use": sys.argv[3]}, jobs=0, cache=False)
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


@dataclass(frozen=True)
class Ratio:
    """Our time beside a reference's on the same work; ``target`` is the least ratio wanted."""

    work: str
    ours_s: float
    reference: str
    reference_s: float
    target: float | None = None


@dataclass(frozen=True)
class Budget:
    """A measured amount that should stay under a limit."""

    work: str
    value: float
    limit: float
    unit: str


@dataclass(frozen=True)
class Absent:
    """Work that was not measured, since its rival is not installed."""

    work: str
    missing: str


def cpu_seconds(work, repeats=3, warm_up=True):
    """The least processor time of some calls, which other load disturbs less than a clock."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def peak_memory(work, recipe, folder, reader):
    """Of a fresh process that computes a recipe's features."""
    if sys.platform != "linux":
        return Absent(f"{work}: peak memory", "Linux")
    command = [sys.executable, "-c", PEAK, recipe, folder, reader]
    kilobytes = subprocess.run(command, capture_output=True, text=True, check=True).stdout
    return Budget(f"{work}: peak memory", int(kilobytes) / 1000, 1000, "MB")


def race(ours, theirs, same, rounds=5, warm_up=True):
    """The least processor time of two calls, taken in turn so that both meet the same load.

    ``same`` gets their results, and fails if they differ.
    """
    times = []
    for _ in range(rounds + warm_up):
        start = time.process_time()
        our_result = ours()
        middle = time.process_time()
        their_result = theirs()
        times.append((middle - start, time.process_time() - middle))
    same(our_result, their_result)
    return tuple(map(min, zip(*times[warm_up:], strict=True)))


def same_columns(ours, theirs, tolerance=1e-6):
    """Fail unless each column agrees, to a share of its largest value."""
    assert ours.keys() == theirs.keys(), ours.keys() ^ theirs.keys()
    for name, values in theirs.items():
        scale = np.nanmax(np.abs(values), initial=0)
        np.testing.assert_allclose(ours[name], values, 0, tolerance * scale + 1e-14, err_msg=name)


def installed(module):
    """A rival that only benchmarks need, or None."""
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


def lung_sound(data):
    """Twenty seconds of a real recording at 4 kHz."""
    import soundfile

    for file in sorted((data / "icbhi").rglob("*.wav")):
        info = soundfile.info(file)
        if info.samplerate == 4000 and info.frames >= 80_000:
            return soundfile.read(file, frames=80_000)[0]
    raise FileNotFoundError(f"no 20 s recording at 4 kHz under {data / 'icbhi'}")
