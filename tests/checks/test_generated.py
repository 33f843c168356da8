"""The registry and the step reference agree with the packages."""

import runpy
import tomllib
from pathlib import Path

import pytest

import vagus

generate = runpy.run_path(str(Path(__file__).with_name("generate.py")))
ROOT = generate["ROOT"]


@pytest.mark.parametrize("name", generate["GENERATED"])
def test_a_generated_file_is_current(name):
    pytest.importorskip("vagus_neural")
    pytest.importorskip("vagus_dask")
    current = (ROOT / name).read_text("utf-8") == generate["GENERATED"][name]()
    assert current, f"{name} is out of date. Run: python tests/checks/generate.py"


def test_the_root_project_installs_every_plugin_from_the_checkout():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    offered = project["optional-dependencies"]
    extras = [need for name, needs in offered.items() if name != "reference" for need in needs]
    expected = {
        f"{own['name']} @ {{root:uri}}/plugins/{folder.name}"
        for folder, own in generate["projects"]().items()
    }
    assert {*project["dependencies"], *extras} == expected | {"vagus-core @ {root:uri}/framework"}


def test_no_plugin_is_broken_and_no_step_name_is_shared():
    assert "broken" not in set(vagus.plugins()["status"])
    assert vagus.steps()["name"].is_unique
