"""A simulated Apple Health export of 2 GB, from its zip to a row for each night."""

import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

from vagus_timing import Budget

DEVICE = "&lt;&lt;HKDevice: 0x283c1e4e0&gt;, name:Apple Watch, manufacturer:Apple Inc., "
DEVICE += "model:Watch, hardware:Watch6,2, software:10.4&gt;"
MARK = '>\n  <MetadataEntry key="HKMetadataKeyHeartRateMotionContext" value="0"/>\n </Record>\n'
STAGES = ("AsleepCore", "AsleepDeep", "AsleepCore", "AsleepREM", "Awake")
NIGHT = """
import re, sys
from vagus._cli.main import main
main(["night", *sys.argv[1:]])
print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1])
"""


def records(kind, starts_s, ends_s, values, ending="/>\n"):
    starts, ends = (np.datetime_as_string(each.astype("M8[s]")) for each in (starts_s, ends_s))
    return "".join(
        f' <Record type="HK{kind}" sourceName="Watch" sourceVersion="10.4" device="{DEVICE}" '
        f'creationDate="{b[:10]} {b[11:]} +0100" startDate="{a[:10]} {a[11:]} +0100" '
        f'endDate="{b[:10]} {b[11:]} +0100" value="{value}"{ending}'
        for a, b, value in zip(starts.tolist(), ends.tolist(), values, strict=True)
    )


def write_export(file, days=1900):
    """Each day has 1,400 heart rates, most in a workout, a night's stages, steps and energy."""
    rng = np.random.default_rng(0)
    with (
        zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("apple_health_export/export.xml", "w", force_zip64=True) as out,
    ):
        out.write(b'<?xml version="1.0"?>\n<HealthData locale="en_GB">\n')
        for day_s in pd.Timestamp("2019-01-01 23:00").timestamp() + 86400 * np.arange(days):
            day_s = int(day_s + rng.normal(0, 1800))
            edges_s = day_s + np.append(0, rng.integers(2, 70, 25).cumsum() * 30)
            times_s = day_s + np.append(np.arange(0, 86400, 300), 68400 + 5 * np.arange(1112))
            bpm = np.where(times_s < edges_s[-1], 55, 80) + 50 * (np.arange(1400) >= 288)
            bpm += rng.integers(-4, 5, 1400)
            names = [f"HKCategoryValueSleepAnalysis{name}" for name in STAGES * 5]
            minutes_s = day_s + 30000 + 40 * np.arange(1200)
            text = records("QuantityTypeIdentifierHeartRate", times_s, times_s, bpm, MARK)
            text += records("CategoryTypeIdentifierSleepAnalysis", edges_s[:-1], edges_s[1:], names)
            for kind, own_s in (("StepCount", minutes_s[::12]), ("ActiveEnergyBurned", minutes_s)):
                text += records(f"QuantityTypeIdentifier{kind}", own_s, own_s + 40, own_s % 50)
            out.write(text.encode())
        out.write(b"</HealthData>\n")
    return zipfile.ZipFile(file).infolist()[0].file_size


def measure(data):
    if sys.platform != "linux":
        return
    import resource

    with tempfile.TemporaryDirectory() as scratch:
        size = write_export(file := Path(scratch, "export.zip"))
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        done = subprocess.run(
            [sys.executable, "-c", NIGHT, file], capture_output=True, text=True, check=True
        )
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
    work = f"Simulated Apple export of {size / 1e9:.1f} GB, zip to 1,900 nights' summaries"
    yield Budget(work, sum(after[:2]) - sum(before[:2]), 120, "s")
    yield Budget(f"{work}: peak memory", int(done.stdout.split()[-1]) / 1024, 1000, "MB")
