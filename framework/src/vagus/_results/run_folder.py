"""A run's folder: writing it whole, and reading it without any plugin."""

from __future__ import annotations

import contextlib
import json
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd
import tomli_w

from vagus._errors import VagusError, reason_of
from vagus._execute import say
from vagus._learn import threshold_columns
from vagus._plugins import catalogue, explain, load_target
from vagus._results import writing
from vagus._results.run import Run

# Format 2 has thresholds, which the first release would overlook. A run without stays format 1.
FORMAT = 2
_READ_ON_DEMAND_BYTES = 20_000_000
_TABLES = ("cohort", "metrics", "findings", "skipped")


def check_destination(folder: Path, overwrite: bool) -> None:
    """Refuse, before any work, a folder whose contents would be lost."""
    writing.refuse_existing(folder, overwrite)
    taken = folder.exists() and (folder.is_file() or any(folder.iterdir()))
    if taken and not (folder / "run.json").is_file():
        raise VagusError(f"{folder} is no run folder, so it is not overwritten.")
    above = next(parent for parent in folder.absolute().parents if parent.exists())
    if not above.is_dir() or not os.access(above, os.W_OK):
        raise VagusError(f"Cannot write {folder}: {above} is no folder that can be written to.")


def write_run(run: Run, folder: Path, overwrite: bool) -> tuple[Run, bool]:
    """Write the run folder with its reports. Return the stored run, and whether all succeeded."""
    files = {f"{name}.csv": getattr(run, name) for name in _TABLES}
    places = {name: f"tables/{re.sub(r'[^A-Za-z0-9_-]', '_', name)}.csv" for name in run.tables}
    files |= {places[name]: table for name, table in run.tables.items()}
    texts = {name: writing.text_columns(table) for name, table in files.items()}
    texts["predictions.csv"] = writing.text_columns(next(iter(run._frames.values())))
    newer = set(threshold_columns(run.task)) & set(next(iter(run._frames.values())))
    info = {"format": FORMAT if newer else 1, **run.info, "tables": places, "text_columns": texts}
    run, complete = attrs.evolve(run, info=info, folder=folder), True
    remarks = "".join(f"# {' '.join(line.split())}\n" for line in info["not_in_recipe"])
    with writing.drafting(folder, overwrite) as draft:
        draft.mkdir()
        for name, table in files.items():
            (draft / name).parent.mkdir(exist_ok=True)
            writing.write_csv([table], draft / name)
        writing.write_csv(run._frames.values(), draft / "predictions.csv")
        (draft / "recipe.toml").write_text(remarks + tomli_w.dumps(run.recipe), "utf-8")
        (draft / "run.json").write_text(json.dumps(run.info, indent=1, default=str), "utf-8")
        for _, report in catalogue().declared("vagus_reports"):
            before = set(draft.rglob("*"))
            try:
                load_target(report.target)(run, draft)
            except OSError:
                raise
            except Exception as error:
                for file in set(draft.rglob("*")) - before:
                    if file.is_file():
                        file.unlink()
                say(f"The report {report.name!r} failed; the tables are kept. {explain(error)}")
                complete = False
    return run, complete


def open_run(folder: str | os.PathLike[str]) -> Run:
    """Read a run ``folder``. No code in it is executed, and no plugin is needed.

    Returns:
        The run, as ``run`` returned it.

    Raises:
        VagusError: If it is no run folder, is damaged, or has a later format.

    >>> ill = np.arange(12) % 2  # Simulated noise, louder in the ill.
    >>> arrays = [np.random.default_rng(n).normal(0, 1 + ill[n], 500) for n in range(12)]
    >>> frame = pd.DataFrame({"subject": range(12), "ill": ill, "rate_hz": 100, "samples": arrays})
    >>> loudness = {"use": "statistics", "columns": ["audio_std"]}
    >>> recipe = {"target": {"column": "ill"}, "features": [loudness], "model": "logistic"}
    >>> _ = vagus.run(recipe, data=frame, out="first", jobs=0)
    >>> vagus.open_run("first").task.classes
    ('0', '1')
    """
    path = Path(folder)
    if not (path / "run.json").is_file():
        raise VagusError(f"{path} is no run folder: it has no run.json.")
    with _reading(path):
        return _read(path.absolute(), json.loads((path / "run.json").read_text("utf-8")))


@contextlib.contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError) as error:
        raise VagusError(f"The run folder {path} is damaged: {reason_of(error)}") from error


def _read(folder: Path, info: Mapping[str, Any]) -> Run:
    if info["format"] > FORMAT:
        raise VagusError(f"{folder} has format {info['format']}. Upgrade vagus-core to open it.")

    def table(name: str, compact: bool = False) -> pd.DataFrame:
        if not re.fullmatch(r"(tables/)?[\w-]+\.csv", name):
            raise ValueError(f"it names the outside file {name!r}")
        if (folder / name).stat().st_size <= 1:
            return pd.DataFrame()
        return writing.read_csv(folder / name, info["text_columns"][name], compact)

    def frames() -> dict[str, pd.DataFrame]:
        with _reading(folder):
            held_out = table("predictions.csv", compact=True)
            by_variant = held_out.groupby("variant", sort=False, observed=True)
            return {name: frame.reset_index(drop=True) for name, frame in by_variant}

    run = Run(
        folder=folder,
        recipe=tomllib.loads((folder / "recipe.toml").read_text("utf-8")),
        info=info,
        tables={name: table(file) for name, file in info["tables"].items()},
        load_frames=frames,
        **{name: table(f"{name}.csv") for name in _TABLES},
    )
    run.metrics["leak"] = run.metrics["leak"].fillna("")
    run.headline()  # Proves that the parts fit together.
    if (folder / "predictions.csv").stat().st_size < _READ_ON_DEMAND_BYTES:
        _ = run._frames
    return run
