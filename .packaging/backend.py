"""The root project's build backend: hatchling, but with a wheel that outlives the checkout.

An installer that is given the source tree resolves the direct references of pyproject.toml.
A wheel cannot keep them, since they are paths, so it pins the wheels built beside it instead.
This departs from PEP 517, which wants both to agree; tests/installs shows that pip and uv cope.
"""

import os
import re
import subprocess
import tempfile
import tomllib
import zipfile
from pathlib import Path

from hatchling import build as hatchling
from hatchling.builders.wheel import WheelBuilder

build_sdist = hatchling.build_sdist
build_editable = hatchling.build_editable


def prepare_metadata_for_build_wheel(metadata_directory, config_settings=None):
    with (
        tempfile.TemporaryDirectory() as folder,
        zipfile.ZipFile(Path(folder, hatchling.build_wheel(folder))) as wheel,
    ):
        wheel.extractall(metadata_directory)
        return wheel.namelist()[0].partition("/")[0]


def build_wheel(wheel_directory, config_settings=None, metadata_directory=None):
    if _in_cache_of_uv(Path(wheel_directory)):
        return hatchling.build_wheel(wheel_directory)
    config, origin = _config(Path()), _origin_of_pip_clone()
    project = config["project"]
    for needs in (project["dependencies"], *project["optional-dependencies"].values()):
        needs[:] = [_lasting(need, origin) for need in needs]
    builder = WheelBuilder(str(Path.cwd()), config=config)
    return Path(next(builder.build(directory=wheel_directory, versions=["standard"]))).name


def _config(folder):
    return tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))


def _lasting(need, origin):
    name, _, folder = need.partition(" @ {root:uri}/")
    if not folder:
        return need
    if origin:
        return f"{name} @ {origin}#subdirectory={folder}"
    return f"{name}=={_config(Path(folder))['project']['version']}"


def _in_cache_of_uv(folder):
    """uv resolves later installs from the wheel in its cache, where a name means a look-up."""
    return "UV" in os.environ and any((each / "CACHEDIR.TAG").exists() for each in folder.parents)


def _origin_of_pip_clone():
    """pip may do the same with the wheel of a git URL, so that wheel keeps URL and commit."""
    temporary = re.search(r"/pip-(req-build|install|wheel)-\w+(/[^/]+)?$", Path.cwd().as_posix())
    if not (temporary and Path(".git").is_dir()):
        return None
    url, commit = _git("remote", "get-url", "origin"), _git("rev-parse", "HEAD")
    without_token = re.sub(r"^(https?://)[^/]*@", r"\1", url)
    return f"git+{without_token}@{commit}" if "://" in url else None


def _git(*arguments):
    return subprocess.check_output(["git", *arguments], text=True).strip()
