"""Steps that hang or crash, runs that are stopped, full disks and damaged caches."""

import errno
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import psutil
import pytest
import tomli_w

import vagus
from vagus._cache.store import Store


def test_a_step_that_raises_hangs_or_dies_costs_only_its_recording(register, run, cohort):
    def unruly(samples, rate_hz):
        print("noise on standard output")
        if len(samples) == 401:
            raise ZeroDivisionError("oops")
        if len(samples) == 402:
            time.sleep(1000)
        if len(samples) == 403:
            os.kill(os.getpid(), signal.SIGKILL)
        return samples

    expected = run().predictions
    for length in (401, 402, 403):
        np.save(cohort / f"s0_well_{length}.npy", np.arange(length))
    register("unruly", unruly)
    done = run({"preprocess": ["unruly"], "timeout_s": 3}, jobs=2)
    raised, hung, died = done.skipped["reason"]
    assert raised == "unruly: ZeroDivisionError: oops"
    assert "longer than timeout_s = 3" in hung and "died twice" in died
    pd.testing.assert_frame_equal(done.predictions, expected)


def test_a_worker_killed_from_outside_changes_nothing(register, run, tmp_path):
    def once(samples, rate_hz, marker=""):
        if not Path(marker).exists():
            Path(marker).touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return samples

    register("once", once)
    done = run({"preprocess": [{"use": "once", "marker": str(tmp_path / "marker")}]}, jobs=1)
    assert (tmp_path / "marker").exists()
    pd.testing.assert_frame_equal(done.predictions, run().predictions)


def test_a_run_that_skips_too_many_fails_and_says_why(register, run):
    def failing(samples, rate_hz):
        if samples.mean() > 0:
            raise vagus.VagusError("too loud")
        return samples

    register("failing", failing)
    with pytest.raises(vagus.VagusError, match=r"of 24 recordings failed.*failing: too loud"):
        run({"preprocess": ["failing"]})


STEPS = """
import os, time

def slow(samples, rate_hz):
    with open(os.environ["CALLS"], "a") as file:
        file.write(".")
    while os.environ.get("STALL") and len(Path(os.environ["CALLS"]).read_text()) > 8:
        time.sleep(0.05)
    return samples

vagus.register("arrays", Arrays)
vagus.register("gain", slow)
vagus.register("moments", moments, columns=["mean", "sd"])
for name, step in dict(model=toys.ToyModel, folds=toys.ToySplitter, score=toys.ToyScorer).items():
    vagus.register(f"toy-{name}", step)
"""


@pytest.fixture
def start(recipe, tmp_path):
    """Start the study as a command."""
    (tmp_path / "steps.py").write_text(Path(__file__).with_name("conftest.py").read_text() + STEPS)
    (tmp_path / "recipe.toml").write_text(tomli_w.dumps(recipe))
    (tmp_path / "calls").touch()

    def starting(out, **variables):
        arguments = ["run", "recipe.toml", "--steps-from", "steps.py", "--jobs", "1", "--out", out]
        return subprocess.Popen(
            [sys.executable, "-m", "vagus", *arguments],
            cwd=tmp_path,
            env=os.environ | {"CALLS": str(tmp_path / "calls")} | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler),
        )

    return starting


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_stopped_run_goes_on_from_what_was_finished(start, run, tmp_path, stop):
    first = start("out", STALL="1")
    while len((tmp_path / "calls").read_text()) <= 8:
        assert first.poll() is None, first.stderr.read()
        time.sleep(0.05)
    workers = psutil.Process(first.pid).children()
    first.send_signal(stop)
    _, said = first.communicate(timeout=60)  # The pipes close when the workers have gone too.
    assert workers and "Traceback" not in said
    assert not [path for path in tmp_path.iterdir() if "out" in path.name]
    _, said = start("out").communicate(timeout=120)
    assert "Recordings: 16 computed" in said and "8 from the cache" in said
    pd.testing.assert_frame_equal(vagus.open_run(tmp_path / "out").predictions, run().predictions)


def test_two_runs_on_one_cache_agree(start, run, tmp_path):
    runs = [start(out) for out in ("a", "b")]
    assert [(each.communicate(timeout=120), each.returncode)[1] for each in runs] == [0, 0]
    for out in ("a", "b"):
        pd.testing.assert_frame_equal(vagus.open_run(tmp_path / out).predictions, run().predictions)


def test_damaged_cache_entries_are_computed_again(run, tmp_path):
    expected = run().predictions
    entries = sorted(file for file in (tmp_path / "cache").rglob("*") if file.is_file())
    contents = [file.read_bytes() for file in entries]
    for at, (file, whole) in enumerate(zip(entries, contents, strict=True)):
        flipped = whole[:-1] + bytes([whole[-1] ^ 1])
        file.write_bytes([b"", whole[:-3], flipped, contents[at - 1]][at % 4])
    again = run()
    assert again.info["computed"] == {"read": 24, "gain": 24, "windows": 24, "moments": 24}
    pd.testing.assert_frame_equal(again.predictions, expected)


def test_a_full_disk_leaves_no_half_written_file(run, recipe, tmp_path):
    resource = pytest.importorskip("resource")
    expected = run(cache=False, out=tmp_path / "old").predictions
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, limits[1]))
    try:
        with pytest.MonkeyPatch.context() as patch, open(os.devnull, "w") as nowhere:  # noqa: PTH123
            patch.setattr(sys, "stderr", nowhere)
            uncached = run()
            for attempt in (
                lambda: run(out=tmp_path / "new"),
                lambda: run({"seed": 1}, out=tmp_path / "old", overwrite=True),
                lambda: vagus.train(recipe, out=tmp_path / "model", jobs=0),
                lambda: vagus.features(recipe, out=tmp_path / "table.csv", jobs=0),
            ):
                with pytest.raises(vagus.VagusError, match=os.strerror(errno.EFBIG)):
                    attempt()
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["cache", "data", "old"]
    assert not list((tmp_path / "cache").rglob("*.*"))
    for done in (uncached, vagus.open_run(tmp_path / "old"), run()):
        pd.testing.assert_frame_equal(done.predictions, expected)


def test_the_cache_stays_within_its_limit_and_spares_other_files(run, tmp_path, monkeypatch):
    (tmp_path / "cache/signals").mkdir(parents=True)
    (own := tmp_path / "cache/signals/notes.txt").write_text("mine")
    monkeypatch.setenv("VAGUS_CACHE_GB", "0.00004")
    run()
    store = Store(tmp_path / "cache")
    assert sum(stat.st_size for _, stat in store.entries("signals")) < 40_000
    assert run().info["computed"] == {}
    assert vagus.cache(clear=True)["entries"].sum() == 0
    assert own.exists()
