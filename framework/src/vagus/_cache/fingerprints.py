"""Cache keys: digests of file contents, parameters, code and library versions."""

from __future__ import annotations

import functools
import hashlib
import importlib.metadata
import importlib.util
import json
import site
import sys
import time
from collections.abc import Container, Mapping
from pathlib import Path
from typing import Any

import attrs
import cloudpickle
import numpy as np
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from vagus._cache.store import Store
from vagus._contract import Events, Reader, Recording, Signal, Step
from vagus._errors import VagusError
from vagus._plugins import catalogue
from vagus._recipe import steps_within

SMALL_BYTES = 1_000_000
# A file changed this recently could change again with the same time stamp.
SETTLED_NS = 2_000_000_000
_RUNTIME_EXTRAS = ("", "reference", "plugins")


def digest(*values: Any) -> str:
    """A digest of JSON values, arrays and recordings."""
    return hashlib.sha256(json.dumps(values, default=_as_json).encode()).hexdigest()[:40]


def _as_json(value: Any) -> Any:
    if isinstance(value, np.ndarray) and value.dtype.kind != "O":
        content = hashlib.sha256(np.ascontiguousarray(value).reshape(-1).view(np.uint8).data)
        return [value.dtype.str, value.shape, content.hexdigest()]
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Recording | Signal | Events):
        return attrs.astuple(value, recurse=False)
    return value.tolist() if hasattr(value, "tolist") else repr(value)


def file_digest(file: Path, store: Store, only_if_quick: bool = False) -> str | None:
    """The digest of a file's or folder's contents. A large file's is remembered."""
    if file.is_dir():
        within = sorted(path for path in file.rglob("*") if path.is_file())
        parts = [(p.relative_to(file), file_digest(p, store, only_if_quick)) for p in within]
        return digest(parts) if all(part for _, part in parts) else None
    stat = file.stat()
    key = None
    if stat.st_size > SMALL_BYTES:
        key = digest(str(file), stat.st_size, stat.st_ino, stat.st_mtime_ns, stat.st_ctime_ns)
        if (known := store.get("files", key)) or only_if_quick:
            return None if known is None else str(known)
    with file.open("rb") as stream:
        found = hashlib.file_digest(stream, "sha256").hexdigest()
    if key and time.time_ns() - max(stat.st_mtime_ns, stat.st_ctime_ns) > SETTLED_NS:
        store.put("files", key, found)
    return found


def fingerprint(value: Any) -> str:
    """Identify steps by their parameters, weights, code and libraries."""
    return digest(_described(value))


def _described(value: Any) -> Any:
    if attrs.has(type(value)):
        # A reader's files are keyed recording by recording, wherever they lie.
        ignored = "path" if isinstance(value, Reader) else None
        fields = [field.name for field in attrs.fields(type(value)) if field.name != ignored]
        code = _class_code(type(value)) if isinstance(value, Step) else None
        return [type(value).__qualname__, code, {n: _described(getattr(value, n)) for n in fields}]
    if isinstance(value, Mapping):
        return {str(key): _described(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    if isinstance(value, Path):
        return file_digest(value, Store(None)) if value.is_file() else _folder(value)
    return value


def _folder(path: Path) -> Any:
    if not path.exists():
        raise VagusError(f"{path} does not exist.")
    files = sorted(each for each in path.rglob("*") if each.is_file())
    return [(str(each), each.stat().st_size, each.stat().st_ctime_ns) for each in files]


def _class_code(cls: type) -> list[Any]:
    """Code in a plugin counts by its package, and other code by itself and all libraries."""
    owners = {plugin.module.partition(".")[0]: plugin for plugin in catalogue().plugins}
    parts: list[Any] = []
    for base in cls.__mro__:
        package = base.__module__.partition(".")[0]
        if package in owners:
            parts += [base.__module__, plugin_code(owners[package].distribution)]
        elif package not in ("vagus", "builtins", "typing", "abc"):
            parts += [_loose_code(base), _surroundings(owners)]
    if hasattr(cls, "_wrapped"):
        parts += [
            _loose_code(cls._wrapped),
            package_code("vagus", "_plugins"),
            _surroundings(owners),
        ]
    return parts


def _loose_code(code: Any) -> str:
    """A file's code is known by the file; a notebook's by its pickle, with the globals it uses."""
    module = sys.modules.get(getattr(code, "__module__", ""))
    file = getattr(module, "__file__", None)
    at_top_level = "<" not in getattr(code, "__qualname__", "<")
    if file and at_top_level and code.__module__ != "__main__":
        return digest(code.__qualname__, _source_digest(Path(file)))
    return hashlib.sha256(cloudpickle.dumps(code)).hexdigest()


def _source_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


def _surroundings(plugins: Container[str]) -> str:
    """What code with no package may depend on: any library, and any of the user's own modules."""
    installed = (sys.prefix, sys.base_prefix, site.getusersitepackages())
    files = {
        Path(file)
        for name, module in list(sys.modules.items())
        if (package := name.partition(".")[0]) not in plugins
        and package not in ("vagus", "__main__")
        and isinstance(file := getattr(module, "__dict__", {}).get("__file__"), str)
        and not file.startswith(installed)
    }
    own = sorted(_source_digest(file) for file in files if file.is_file())
    return digest(own, _everything_installed())


@functools.cache
def _everything_installed() -> str:
    folders = [Path(entry) for entry in sys.path if Path(entry).is_dir()]
    return digest(sorted(path.name for folder in folders for path in folder.glob("*.dist-info")))


@functools.cache
def package_code(package: str, *parts: str) -> str:
    """A digest of every file in a package, or in some parts of it."""
    spec = importlib.util.find_spec(package)
    if spec is None or (spec.origin is None and not spec.submodule_search_locations):
        return ""
    if not spec.submodule_search_locations:
        return _source_digest(Path(str(spec.origin)))
    root = Path(next(iter(spec.submodule_search_locations)))
    files = sorted(
        path.relative_to(root)
        for path in root.rglob("*")
        if path.is_file() and "__pycache__" not in path.parts
    )
    chosen = [file for file in files if not parts or file.parts[0] in parts]
    return digest([(file.as_posix(), _source_digest(root / file)) for file in chosen])


@functools.cache
def plugin_code(distribution: str) -> str:
    """A plugin's files, those of plugins that it imports, and its libraries' versions."""
    versions = libraries(distribution)
    plugins = [plugin for plugin in catalogue().plugins if plugin.distribution in versions]
    return digest(versions, [package_code(plugin.module.partition(".")[0]) for plugin in plugins])


def core_code(*parts: str) -> str:
    """The core's own share in a cached result."""
    versions = [_requirements(name)[0] for name in ("numpy", "pandas")]
    return digest(
        package_code("vagus", "_contract", "_cache", "_extract", "_packing.py", *parts), versions
    )


def libraries(distribution: str) -> dict[str, str]:
    """The versions of a distribution and of all that it needs, the core aside."""
    versions: dict[str, str] = {}
    waiting = [distribution]
    while waiting:
        name = waiting.pop()
        version, needs = _requirements(name)
        if version and name not in versions and (name != "vagus-core" or name == distribution):
            versions[name] = version
            waiting += needs
    return dict(sorted(versions.items()))


@functools.cache
def _requirements(name: str) -> tuple[str | None, list[str]]:
    try:
        metadata = importlib.metadata.distribution(name).metadata
    except importlib.metadata.PackageNotFoundError:
        return None, []
    is_plugin = any(plugin.distribution == name for plugin in catalogue().plugins)
    extras = _RUNTIME_EXTRAS if is_plugin else ("",)
    lines = [
        line for line in metadata.get_all("Requires-Dist", []) if is_plugin or "extra" not in line
    ]
    needs = [
        str(canonicalize_name(need.name))
        for need in map(Requirement, lines)
        if not need.marker or any(need.marker.evaluate({"extra": extra}) for extra in extras)
    ]
    return metadata["Version"], needs


def distributions_of(value: Any) -> list[str]:
    """The plugins that hold the steps in a value."""
    known = (catalogue().step_of(type(step)) for step in steps_within(value))
    return sorted({step.plugin for step in known if step and not step.local})


def versions_of(value: Any) -> dict[str, str]:
    """The versions of the core, of the plugins of some steps, and of their libraries."""
    versions = {n: _requirements(n)[0] or "" for n in ("vagus-core", "numpy", "pandas")}
    for distribution in distributions_of(value):
        versions |= libraries(distribution)
    return versions


def installed_version(distribution: str) -> str | None:
    """The version of a distribution, if it is installed."""
    return _requirements(distribution)[0]
