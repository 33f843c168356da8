"""What the runner itself costs: starting, caching, and a second worker."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from unittest import mock

import vagus
from vagus._extract import run_chain
from vagus._recipe import load_recipe, parse_extraction
from vagus_timing import Budget, Ratio


def seconds(*arguments):
    started = time.perf_counter()
    subprocess.run([sys.executable, *map(str, arguments)], check=True, capture_output=True)
    return time.perf_counter() - started


def start_up():
    ours = min(seconds("-m", "vagus", "steps") for _ in range(5))
    theirs = min(seconds("-c", "import sklearn.ensemble") for _ in range(5))
    return Ratio("`vagus steps`", ours, "importing sklearn.ensemble", theirs, 2)


def two_workers(data, folder):
    command = ["-m", "vagus", "features", "lung-disease", "--data", data / "icbhi", "--no-cache"]
    one, two = (seconds(*command, "--out", folder / "x.parquet", "--jobs", n) for n in (1, 2))
    return Ratio("Features of `lung-disease` on ICBHI, two workers", two, "one worker", one, 1.7)


def overhead(name, reader_name, data, folder):
    """All the time of an extraction with a new cache that is not spent in the reader or a step."""
    arguments = (name, data / reader_name, {"data.use": reader_name})
    recipe = parse_extraction(load_recipe(*arguments))
    reader, chain = recipe.sources[0].reader, recipe.methods[0].chain
    run_chain(chain, reader.load(reader.cohort().entries[0]))
    spent = []

    def timed(cls, method):
        work = getattr(cls, method)

        def timing(*given):
            started = time.perf_counter()
            result = work(*given)
            spent.append(time.perf_counter() - started)
            return result

        return mock.patch.object(cls, method, timing)

    methods = {type(reader): "load"} | {type(step): "process" for step in chain.preprocessors}
    methods |= {type(each.step): "extract" for each in chain.features}
    with contextlib.ExitStack() as stack:
        stack.enter_context(mock.patch.dict(os.environ, VAGUS_CACHE=str(folder)))
        for cls, method in methods.items():
            stack.enter_context(timed(cls, method))
        started = time.perf_counter()
        vagus.features(*arguments, jobs=0)
        share = (time.perf_counter() - started) / sum(spent) - 1
    each_ms = 1000 * sum(spent) / len(reader.cohort().entries)
    work = (
        f"Overhead on `{name}` on {reader_name.upper()}, whose steps take {each_ms:.0f} ms a file"
    )
    return Budget(work, 100 * share, 5, "%")


def measure(data):
    yield start_up()
    with tempfile.TemporaryDirectory() as folder:
        yield overhead("lung-disease", "icbhi", data, Path(folder, "1"))
        yield overhead("lung-disease", "kauh", data, Path(folder, "2"))
        yield overhead("lung-best", "kauh", data, Path(folder, "3"))
        yield two_workers(data, Path(folder))
