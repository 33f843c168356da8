"""The whole extraction of lung-disease, beside the reference engine and the first release."""

import io
import os
import resource
import shutil
import subprocess
import sys
import sysconfig
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import soundfile

import vagus
from vagus_timing import Absent, Budget, Ratio, cpu_seconds, peak_memory, same_columns

ROOT = Path(__file__).resolve().parents[2]
RELEASE = "09bf1b9"
ICBHI_S = 5.5 * 3600


def cohort_of(samples, folder):
    """A folder that the reader kauh takes for one recording."""
    folder.mkdir()
    soundfile.write(folder / "EP1_N,N,P R U,50,F.wav", samples, 4000, "FLOAT")
    return folder


def install_release(folder):
    """The release's command, on our own libraries. None without the repository's history."""
    archive = ["git", "-C", ROOT, "archive", "--format=zip", RELEASE, "framework", "plugins"]
    packed = shutil.which("git") and subprocess.run(archive, capture_output=True).stdout
    if not packed:
        return None
    source, site = folder / "source", folder / "site"
    zipfile.ZipFile(io.BytesIO(packed)).extractall(source)
    packages = [file.parent for file in source.glob("**/pyproject.toml")]
    # These two need libraries that the default install lacks, and the recipe uses neither.
    packages = [package for package in packages if package.name not in ("dask", "neural")]
    install = [sys.executable, "-m", "uv", "pip", "install", "-q", "--python", sys.executable]
    install += ["--no-deps", "--no-build-isolation", "--target", site]
    subprocess.run([*install, *packages], check=True)
    for library in Path(sysconfig.get_path("purelib")).iterdir():
        if "vagus" not in library.name and not (site / library.name).exists():
            (site / library.name).symlink_to(library)
    # Without the usual site folder (-S), none of today's plugins is found.
    return ["env", f"PYTHONPATH={site}", sys.executable, "-S", site / "bin" / "vagus"]


def whole_command(command, reader, recordings, scratch):
    """Processor time of ``vagus features`` with an empty cache of its own, and its table."""
    with tempfile.TemporaryDirectory(dir=scratch) as cache:
        table = Path(cache, "features.parquet")
        arguments = ["features", "lung-disease", "--data", recordings, "--jobs", "0"]
        arguments += ["--set", f"data.use={reader}", "--out", table]
        before = resource.getrusage(resource.RUSAGE_CHILDREN)
        environment = os.environ | {"VAGUS_CACHE": cache}
        subprocess.run([*command, *arguments], env=environment, capture_output=True, check=True)
        after = resource.getrusage(resource.RUSAGE_CHILDREN)
        spent_s = after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime
        return spent_s, pd.read_parquet(table).select_dtypes("number")


def beside_release(data):
    """Whole processes in turn, on recordings spread over each data set."""
    with tempfile.TemporaryDirectory() as scratch:
        if not (released := install_release(Path(scratch))):
            yield Absent("`vagus features lung-disease`", f"commit {RELEASE} (no git history here)")
            return
        commands = [Path(sys.executable).with_name("vagus")], released
        for reader, pattern in (("kauh", "*/EP*.wav"), ("icbhi", "*/*.wav")):
            recordings, files = Path(scratch, reader), sorted((data / reader).glob(pattern))
            recordings.mkdir()
            chosen = files[:: max(len(files) // 36, 1)][:36]
            for file in (*chosen, *(data / reader).glob("*.txt")):
                shutil.copy(file, recordings)
            times = []
            for _ in range(3):  # the first may compile
                (ours_s, ours), (theirs_s, theirs) = (
                    whole_command(command, reader, recordings, scratch) for command in commands
                )
                times.append((ours_s, theirs_s))
            same_columns(dict(ours[theirs.columns].items()), dict(theirs.items()))
            ours_s, theirs_s = np.min(times, axis=0)
            work = f"`vagus features lung-disease`, {len(chosen)} files of {reader.upper()}"
            yield Ratio(f"{work}, whole process", ours_s, f"commit {RELEASE}", theirs_s, 2)


def measure(data):
    yield from beside_release(data)
    files = sorted(data.glob("icbhi/*/*Meditron.wav"))
    sounds = [x for x, rate_hz in map(soundfile.read, files[:45]) if rate_hz == 4000]
    joined = np.concatenate(sounds)

    with tempfile.TemporaryDirectory() as scratch:
        folders = {
            length_s: cohort_of(joined[: 4000 * length_s], Path(scratch, str(length_s)))
            for length_s in (10, 20, 600)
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
        yield peak_memory("lung-disease on 10 min", "lung-disease", folders[600], "kauh")
