"""Writing a trained model: a zip of ``model.json``, plain arrays and the steps' own files.

It names steps as a recipe does, and holds no code.
"""

from __future__ import annotations

import io
import json
import re
import zipfile
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from vagus._contract import FittedStep, Task
from vagus._errors import VagusError
from vagus._learn import blaming
from vagus._packing import pack
from vagus._plugins import StoredObject
from vagus._recipe import InlineName, name_of, plain
from vagus._results.model import TrainedModel
from vagus._results.writing import refuse_existing

# Format 2 holds what the first release would misread. A model without any of it stays format 1.
FORMAT = 2
OWN_FILE = re.compile(r"files/\d+(\.\w{1,12})?")


def stored_task(task: Task) -> dict[str, Any]:
    """A task as runs and models store it. Its members follow from their ``[target]``."""
    return attrs.asdict(task, filter=lambda field, _: field.name != "members")


def check_model_destination(path: Path, overwrite: bool) -> None:
    """Refuse, before any work, a place where a model cannot or must not go."""
    if path.is_dir():
        raise VagusError(f"{path} is a folder. Name the model's file.")
    refuse_existing(path, overwrite)


def write_model(model: TrainedModel, path: Path) -> None:
    """Write a model's file."""
    (content, files), fitted, description = _members(model), model._fitted, model._description
    decision = {name: getattr(fitted, name) for name in ("rescaling", "corrections", "thresholds")}
    content = {"format": 1} | content | {"info": model.info}
    if decided := fitted.rescaling is not None or fitted.corrections or fitted.thresholds:
        content["decision"] = plain(decision)
    if decided or any(part["step"] is None for part in (*content["select"], content["model"])):
        content["format"] = FORMAT
    known = plain(description) | {"digests": sorted(description.digests)}
    files = {"model.json": json.dumps(content, indent=1).encode(), **files}
    files["description.json"] = json.dumps(known).encode()
    with zipfile.ZipFile(path, "w") as archive:
        for name, data in files.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)


def _members(model: TrainedModel) -> tuple[dict[str, Any], dict[str, bytes]]:
    """The steps and their fitted state: ``model.json``, and the other members by name."""
    if model._stored:  # What a step restored, it may be unable to save again.
        with zipfile.ZipFile(io.BytesIO(model._stored)) as archive:
            stored = {name: archive.read(name) for name in archive.namelist()}
        return json.loads(stored.pop("model.json")), stored
    arrays: list[NDArray[Any]] = []
    files: dict[str, bytes] = {}

    def embed(file: Path) -> str:
        if not file.is_file():
            raise VagusError(f"{file} is no file, so it cannot be stored in a model.")
        name = f"files/{len(files)}"
        name += file.suffix if OWN_FILE.fullmatch(name + file.suffix) else ""
        files[name] = file.read_bytes()
        return name

    def fitted_step(step: FittedStep, fitted: Any) -> dict[str, Any]:
        # An object that stood in the recipe has no name by which another process could know it.
        nameless = isinstance(name_of(step), InlineName) and hasattr(step, "_wrapped")
        table = None if nameless else plain(step, embed)
        with blaming(step):
            if table and (state := step.save(fitted)) is not None:
                return {"step": table, "state": pack(state, arrays)}
            import skops.io

            files[name := f"skops/{len(files)}"] = skops.io.dumps(fitted)
            unknown = set(skops.io.get_untrusted_types(data=files[name]))
            if table is None and (unknown := unknown - set(StoredObject().trusted_types())):
                raise VagusError(
                    "it holds objects that a saved model does not trust. Use an installed step, or "
                    f"name it with vagus.register(NAME, OBJECT, trusted_types={sorted(unknown)})."
                )
        return {"step": table, "skops": name}

    chain, fitted = model._chain, model._fitted
    content: dict[str, Any] = {
        "task": stored_task(fitted.task),
        "preprocess": plain(chain.preprocessors, embed),
        "windows": plain(chain.windowing),
        "features": [
            {"step": plain(each.step, embed), "columns": each.columns, "prefix": each.prefix}
            for each in chain.features
        ],
        "covariates": model._covariates,
        "aggregate": plain(model._aggregation),
        "columns": fitted.columns,
        "arrays": fitted.arrays,
        "select": [
            fitted_step(stage.step, stage.fitted) | {"gives": stage.gives, "picks": stage.picks}
            for stage in fitted.stages
        ],
        "model": fitted_step(fitted.model, fitted.estimator) | {"seen": fitted.seen},
    }
    for at, array in enumerate(arrays):
        np.save(stream := io.BytesIO(), array, allow_pickle=False)
        files[f"arrays/{at}.npy"] = stream.getvalue()
    return content, files
