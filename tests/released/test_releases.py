"""What each release offered and saved, as make.py stored it. Additions pass; removals fail."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import vagus
from vagus_interface import breaks, command_breaks, of_command, of_module, of_value, predicted

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/interface.json"))
TRY_PLUGINS = """
import sys, vagus, vagus.testing
for name in sys.argv[1:]:
    outcomes = set(vagus.testing.check_plugin(name)["outcome"])
    run = vagus.run(f"{name}/example.toml", set={"audit": []}, jobs=0)
    print(name, *outcomes, len(run.skipped), repr(name.removeprefix("vagus-")) in str(run.recipe))
"""


def stored(file, part=None):
    """One case for each entry of a stored file, in each release."""
    for release in RELEASES:
        content = json.loads((release / file).read_text())
        for name, value in (content[part] if part else content).items():
            yield pytest.param(release, name, value, id=f"{release.name}-{name}")


@pytest.mark.parametrize(("release", "module", "old"), [*stored("interface.json", "modules")])
def test_functions_and_classes_take_what_they_took(release, module, old):
    assert list(breaks(old, of_module(module), module)) == []


@pytest.mark.parametrize(("release", "command", "old"), [*stored("interface.json", "commands")])
def test_commands_take_what_they_took(release, command, old):
    assert list(command_breaks(old, of_command(command))) == []


@pytest.mark.parametrize(("release", "kind", "names"), [*stored("interface.json", "shipped")])
def test_no_shipped_name_is_gone(release, kind, names):
    assert set(names) <= set(vagus.recipes().query("kind == @kind")["name"])


@pytest.mark.parametrize(("release", "name", "old"), [*stored("predictions.json")])
def test_a_saved_model_predicts_as_it_did(release, name, old):
    if name == "cnn" and not importlib.util.find_spec("vagus_neural"):
        pytest.skip("needs the extra neural")
    now = predicted(release / "models" / f"{name}.vagus", release / old["input"])
    for column, values in old["gave"].items():
        assert now[column].tolist() == pytest.approx(values, abs=1e-4, nan_ok=True), column


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_plugins_that_it_wrote_conform_and_run_their_examples(release, tmp_path):
    shutil.unpack_archive(release / "plugins.zip", tmp_path)
    folders = sorted(tmp_path.iterdir())
    for folder in folders:  # What pip would install, without the seconds that it takes.
        project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
        ((name, module),) = project["entry-points"]["vagus"].items()
        (info := folder / "src" / f"{module}-0.1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Name: {project['name']}\nVersion: 0.1.0\n")
        (info / "entry_points.txt").write_text(f"[vagus]\n{name} = {module}\n")
    done = subprocess.run(
        [sys.executable, "-c", TRY_PLUGINS, *(folder.name for folder in folders)],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(str(each / "src") for each in folders)},
        capture_output=True,
        text=True,
    )
    assert len(folders) == 6
    assert done.stdout.splitlines() == [f"{f.name} passed 0 True" for f in folders], done.stderr


@pytest.mark.parametrize(
    ("changed", "fault"),
    [
        (lambda a, b=1, d=3, *, c=2, e=4: 0, None),
        (lambda a=0, b=1, c=2: 0, None),
        (lambda a, b=1: 0, "c is gone"),
        (lambda a, d=3, b=1, *, c=2: 0, "b has moved"),
        (lambda a, *, b=1, c=2: 0, "b is passed in another way"),
        (lambda a, b=5, *, c=2: 0, "the default of b was 1 and is 5"),
        (lambda a, b=1, *, c=2, d: 0, "d is new and required"),
    ],
)
def test_the_comparison_tells_additions_from_breaks(changed, fault):
    found = breaks(of_value(lambda a, b=1, *, c=2: 0), of_value(changed), "f")
    assert list(found) == ([f"f: {fault}"] if fault else [])
