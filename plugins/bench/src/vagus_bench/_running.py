"""Running entries on tasks, each as an ordinary study with a run folder."""

from __future__ import annotations

import contextlib
import io
import json
import math
import re
import sys
import time
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

import vagus
from vagus_bench._tasks import Entry, Task

_TIMED_RECORDINGS = 4
_RECORD, _FORMAT = "entries.json", 1


@attrs.frozen
class Options:
    """What every run of one benchmark shares. ``workers`` goes to ``vagus.run``."""

    data: Path
    out: Path
    quick: bool
    workers: Mapping[str, Any]


@attrs.frozen(eq=False)
class Result:
    """One entry's predictions on a task. ``run`` has it as its only variant."""

    entry: Entry
    run: vagus.Run
    cost_s: float


def run_task(
    task: Task, new: Entry | None, options: Options
) -> tuple[list[Result], dict[str, str]]:
    """Run what a task's folder lacks. Return all its results, and why any entry has none."""
    folder, left_out = options.out / "runs" / task.name, dict[str, str]()
    if new is not None:
        try:
            _run(task, [new], folder / f"new-{_slug(new.name)}", options)
        except vagus.RecipeError as error:
            return [], {new.name: f"It does not suit the task. {error.faults[0]}"}
        except vagus.VagusError as error:
            left_out[new.name] = f"It failed. {error}"
    installed = set(vagus.plugins().query("status == 'installed'")["name"])
    standing, folders = task.standing(), []
    groups = [[each for each in standing if not each.extra]]
    for each in (each for each in standing if each.extra):
        if each.extra not in installed or options.quick:
            why = "--quick leaves it out" if each.extra in installed else f"It needs {each.extra}"
            left_out[each.name] = f"{why}."
        else:
            groups.append([each])
    for group in groups:  # One that fails together is tried again entry by entry.
        place = folder / ("standing" if group[1:] else _slug(group[0].name))
        try:
            _run(task, group, place, options)
            folders.append(place)
        except vagus.VagusError as error:
            groups += [[each] for each in group] if group[1:] else []
            left_out |= {} if group[1:] else {group[0].name: f"It failed. {error}"}
    folders += sorted(folder.glob("new-*"))
    results = [each for place in folders for each in _results(task, place, options.quick)]
    # What an earlier call left must rest on the same recordings.
    data = [_fingerprints(each.run) for each in results]
    results = [each for each, own in zip(results, data, strict=True) if own == data[0]]
    return [each for each in results if each.entry.name not in left_out], left_out


def _fingerprints(run: vagus.Run) -> list[str]:
    return [each["fingerprint"] for each in run.info["data"].values()]


def _slug(name: str) -> str:
    return re.sub(r"[^\w+-]+", "_", name)[:80]


def _run(task: Task, entries: list[Entry], folder: Path, options: Options) -> None:
    """Run entries together, and put beside the results what they are and cost."""
    print(f"{task.name}: {', '.join(each.name for each in entries)}", file=sys.stderr, flush=True)
    recipe = task.recipe(entries, options.data, options.quick)
    costs = _stored(folder).get("costs")
    # The first variant is audited, so the plain baseline goes first where there is one.
    recipe["variants"].sort(key=lambda variant: variant["name"] != "baseline")
    run = vagus.run(recipe, out=folder, overwrite=True, **options.workers)
    if not (costs and run.info.get("copied_from_cache")):
        costs = {each["name"]: _cost_s(run, each) for each in recipe["variants"]}
    facts = {each.name: [each.about, each.designed_on] for each in entries}
    record = {"format": _FORMAT, "version": task.version, "quick": options.quick}
    (folder / _RECORD).write_text(json.dumps(record | {"entries": facts, "costs": costs}), "utf-8")


def _stored(folder: Path) -> dict[str, Any]:
    try:
        record = dict(json.loads((folder / _RECORD).read_text("utf-8")))
    except (OSError, ValueError, TypeError):
        return {}
    if record.get("format") != _FORMAT:
        raise vagus.VagusError(f"{folder} is from a later version of vagus-bench. Upgrade it.")
    return record


def _cost_s(run: vagus.Run, variant: Mapping[str, Any]) -> float:
    """The CPU time of a variant's preprocessors and extractors for a minute of signal."""
    if variant.get("features") == []:
        return 0.0
    read = run.cohort.dropna(subset="duration_s")
    names = read["recording"].iloc[:: 1 + len(read) // _TIMED_RECORDINGS]
    recordings = [run.load(name) for name in names]
    frame = pd.DataFrame({"subject": names.to_numpy(), "samples": recordings})
    recipe = {"variants": [variant], "max_skipped": 1}
    try:
        with contextlib.redirect_stderr(io.StringIO()):
            for _ in range(2):  # The first time imports and compiles.
                started = time.process_time()
                vagus.features(recipe, frame, jobs=0, cache=False)
    except vagus.VagusError:
        return math.nan
    return (time.process_time() - started) * 60 / sum(r.end_s - r.start_s for r in recordings)


def _results(task: Task, folder: Path, quick: bool) -> Iterator[Result]:
    record = _stored(folder)
    if (record.get("version"), record.get("quick")) != (task.version, quick):
        return
    run = vagus.open_run(folder)
    for name, (about, designed_on) in record["entries"].items():
        own = [each for each in run.info["variants"] if each["method"] == name]
        alone = attrs.evolve(run, info={**run.info, "variants": own})
        yield Result(Entry(name, {}, about, tuple(designed_on)), alone, record["costs"][name])
