"""Opening a saved model. Nothing in it is unpickled, and nothing in it is trusted."""

from __future__ import annotations

import io
import json
import math
import os
import shutil
import tempfile
import warnings
import weakref
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

from vagus._cache import installed_version
from vagus._contract import Extractor, FittedStep, Model, Preprocessor, Selector, Task
from vagus._errors import VagusError, listed
from vagus._execute import say
from vagus._learn import Correction, Description, Fitted, Spread, Stage, blaming
from vagus._packing import unpack
from vagus._plugins import StoredObject, catalogue, explain
from vagus._recipe import (
    Aggregation,
    Chain,
    Features,
    Windowing,
    instance_from,
    locate,
    name_of,
    step_from,
)
from vagus._results.model import TrainedModel
from vagus._results.saving import FORMAT, OWN_FILE

MAX_BYTES = 2_000_000_000
MAX_JSON_BYTES = 100_000_000
# Weights hardly compress this much; a zip bomb does.
_MAX_RATIO, _RATIO_FROM_BYTES = 200, 200_000_000


def model_file(model: str | os.PathLike[str]) -> Path:
    """The file of a model given as a path or as a shipped name."""
    if (path := Path(model)).is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise VagusError(f"There is no model file {path}. vagus train makes one.")
    return Path(catalogue().named("vagus_saved_models", os.fspath(model), "model").path)


def open_model(model: str | os.PathLike[str]) -> TrainedModel:
    """Read a saved ``model``, given as a file or a shipped name. No code in it is executed.

    Returns:
        The model, for ``predict``, ``score`` and ``adapt``.

    Raises:
        VagusError: If it is damaged, has a later format, or needs a plugin that is absent.

    >>> vagus.open_model("heart-quality").task.kind
    'ordinal'
    """
    path = model_file(model)
    packages: Mapping[str, str] = {}
    try:
        with zipfile.ZipFile(path) as archive:
            content = _content(archive, path)
            packages = dict(content["info"]["packages"])
            opened = attrs.evolve(_Opening(archive).model(content), stored=path.read_bytes())
    except (zipfile.BadZipFile, KeyError) as error:
        raise VagusError(f"{path} is no Vagus model, or is damaged ({error}).") from error
    except Exception as error:
        raise VagusError(f"{path} cannot be opened. {explain(error)}{_needs(packages)}") from error
    by_skops = any("skops" in part for part in (*content["select"], content["model"]))
    if by_skops and (needs := _needs(packages)):
        say(f"{path} holds library objects that may behave otherwise here.{needs}")
    card = path.with_suffix(".md")
    return (
        attrs.evolve(opened, card=card.read_text("utf-8", "replace")) if card.is_file() else opened
    )


def _needs(packages: Mapping[str, str]) -> str:
    other = [
        f"{name} {version} (here: {installed_version(name) or 'absent'})"
        for name, version in sorted(packages.items(), key=lambda item: "vagus" not in item[0])
        if installed_version(name) != version
    ]
    return f" It was saved with {listed(other, 10)}." if other else ""


def _content(archive: zipfile.ZipFile, path: Path) -> Any:
    size = sum(member.file_size for member in archive.infolist())
    if size > min(MAX_BYTES, max(_RATIO_FROM_BYTES, _MAX_RATIO * path.stat().st_size)):
        raise VagusError(f"It would unpack to {size / 1e6:,.0f} MB, which is beyond the limit.")
    content = _json(archive, "model.json")
    if content["format"] > FORMAT:
        raise VagusError(f"It has format {content['format']}. Upgrade vagus-core.")
    return content


def _json(archive: zipfile.ZipFile, name: str) -> Any:
    if archive.getinfo(name).file_size > MAX_JSON_BYTES:
        raise VagusError(f"Its {name} is over {MAX_JSON_BYTES // 10**6} MB.")
    return json.loads(archive.read(name))


def _decision(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {
        "rescaling": np.array(stored["rescaling"], float) if "rescaling" in stored else None,
        "corrections": tuple(Correction(**each) for each in stored.get("corrections", ())),
        "thresholds": tuple(map(float, stored.get("thresholds", ()))),
    }


class _Opening:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        count = sum(name.startswith("arrays/") for name in archive.namelist())
        self.arrays = [_array(archive.read(f"arrays/{at}.npy")) for at in range(count)]
        # Steps take their weights by path, so those live as long as the model in a private folder.
        self.files = _Folder()
        for name in filter(OWN_FILE.fullmatch, archive.namelist()):
            (self.files.path / "files").mkdir(exist_ok=True)
            (self.files.path / name).write_bytes(archive.read(name))

    def step(self, table: Any, base: type) -> Any:
        if table is None and issubclass(StoredObject, base):
            return StoredObject()
        return step_from(locate(table, self.files.path, confined=True), base, "Its step")

    def fitted(self, step: FittedStep, part: Mapping[str, Any]) -> Any:
        with blaming(step):
            if "state" in part:
                return step.restore(unpack(part["state"], self.arrays))
            import skops.io

            data, trusted = self.archive.read(part["skops"]), list(step.trusted_types())
            with zipfile.ZipFile(io.BytesIO(data)) as inner:
                if sum(member.file_size for member in inner.infolist()) > 2 * len(data):
                    raise VagusError("its stored object is not as Vagus wrote it.")
            if unknown := set(skops.io.get_untrusted_types(data=data)) - set(trusted):
                raise VagusError(
                    f"it holds objects that are not trusted. If they belong to {name_of(step)}, "
                    f"give that step trusted_types = {sorted(unknown)}."
                )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                return skops.io.loads(data, trusted=trusted)

    def description(self) -> Description:
        if "description.json" not in self.archive.namelist():
            return Description()
        known = _json(self.archive, "description.json")
        cohorts = tuple(
            {name: Spread(**own) for name, own in each.items()} for each in known["cohorts"]
        )
        description = Description(cohorts, frozenset(known["digests"]), dict(known["moments"]))
        description.judge({name: {} for name in description.groups})  # Proves that the parts fit.
        return description

    def model(self, content: Mapping[str, Any]) -> TrainedModel:
        features = tuple(
            Features(self.step(each["step"], Extractor), tuple(each["columns"]), each["prefix"])
            for each in content["features"]
        )
        steps = tuple(self.step(table, Preprocessor) for table in content["preprocess"])
        windowing = content["windows"] and instance_from(content["windows"], Windowing, "windows")
        stages, takes = [], tuple(content["columns"])
        for part in content["select"]:
            step, gives = self.step(part["step"], Selector), tuple(part["gives"])
            stages.append(Stage(step, self.fitted(step, part), takes, gives, bool(part["picks"])))
            takes = gives
        step = self.step(content["model"]["step"], Model)
        fitted = Fitted(
            instance_from(
                {k: v for k, v in content["task"].items() if v is not None}, Task, "task"
            ),
            tuple(content["columns"]),
            tuple(content["arrays"]),
            tuple(stages),
            step,
            self.fitted(step, content["model"]),
            tuple(content["model"]["seen"]),
            **_decision(content.get("decision", {})),
        )
        model = TrainedModel(
            info=content["info"],
            chain=Chain(steps, windowing, features),
            covariates=dict(content["covariates"]),
            aggregation=instance_from(content["aggregate"], Aggregation, "aggregate"),
            fitted=fitted,
            description=self.description(),
            files=self.files,
        )
        repr(model), model.info["sequence"], model.info["ready_made"], model.info["reader"]["use"]
        return model


class _Folder:
    """A temporary folder that goes when its last user does."""

    def __init__(self) -> None:
        self.path = Path(tempfile.mkdtemp(prefix="vagus-model-"))
        weakref.finalize(self, shutil.rmtree, self.path, ignore_errors=True)


def _array(data: bytes) -> NDArray[Any]:
    """Read an array, believing its header only as far as the data bears it out."""
    stream = io.BytesIO(data)
    np.lib.format.read_magic(stream)
    shape, _, dtype = np.lib.format.read_array_header_1_0(stream)
    if dtype.hasobject or math.prod(shape) * dtype.itemsize != len(data) - stream.tell():
        raise VagusError("One of its arrays is damaged.")
    return np.asarray(np.load(io.BytesIO(data), allow_pickle=False))
