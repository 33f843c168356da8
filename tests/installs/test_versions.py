"""Other Pythons and other versions of the libraries, as an installer picks them from its index.

The newest Python is the one in VAGUS_TEST_PYTHON, or else the newest that uv finds installed.
"""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

ROOT = Path(__file__).parents[2]
UV = shutil.which("uv", path=Path(sys.executable).parent) or shutil.which("uv")
FOLDERS = [ROOT, ROOT / "framework", *(f.parent for f in ROOT.glob("plugins/*/pyproject.toml"))]
PROJECTS = {f: tomllib.loads((f / "pyproject.toml").read_text("utf-8"))["project"] for f in FOLDERS}
EXTRAS = PROJECTS[ROOT]["optional-dependencies"]
BY_DEFAULT = [ROOT / need.partition("{root:uri}/")[2] for need in PROJECTS[ROOT]["dependencies"]]

REFERENCE_ENGINES = """
import hrvanalysis, mne, pymrmr, vagus, vagus.testing as kit
for step in vagus.steps().itertuples():
    if "engine" in set(vagus.describe(step.name)["name"]):
        class Reference(kit.StepTests):
            def example(self, folder):
                example = super().example(folder)
                more = {**example.parameters, "engine": "reference"}
                return kit.Example(more, recording=example.recording)
        Reference.step = step.name
        Reference().test_it_is_deterministic()
        print(step.name)
"""


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout[-6000:]}\n{done.stderr[-3000:]}"
    return done.stdout


def newest_python():
    if given := os.environ.get("VAGUS_TEST_PYTHON"):
        return given
    found = json.loads(call(UV, "python", "list", "--only-installed", "--output-format", "json"))
    final = [each for each in found if each["version"].replace(".", "").isdigit()]
    newest = max(final, key=lambda each: each["version_parts"]["minor"])
    if newest["version_parts"]["minor"] <= sys.version_info.minor:
        pytest.skip("no newer Python is installed; name one in VAGUS_TEST_PYTHON")
    return newest["path"]


@pytest.fixture
def venv(tmp_path):
    """Make an environment, and return its Python. It takes a gigabyte, and so goes afterwards."""
    if UV is None:
        pytest.skip("uv is not installed")

    def venv(python, pip=False):
        call(python, "-m", "venv", *["--without-pip"] * (not pip), tmp_path / "venv")
        return tmp_path / "venv" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")

    yield venv
    shutil.rmtree(tmp_path / "venv", ignore_errors=True)


def assert_every_step_runs(python):
    """Also, the models that releases saved predict as they did."""
    files = ["tests/installs/every_step.py", "tests/released/test_releases.py"]
    # The lowest pluggy brings a pytest that reads its own setting for this path too late.
    variables = os.environ | {"PYTHONPATH": str(ROOT / "tests/support")}
    pytest_there = [python, "-m", "pytest", "-q", "--tb=short", "-k", "runs or predicts"]
    printed = call(*pytest_there, *files, cwd=ROOT, env=variables)
    print(printed)
    assert int(printed.splitlines()[-1].split()[0]) > 200


def test_the_root_offers_every_reference_library():
    wanted = {
        Requirement(need).name
        for own in PROJECTS.values()
        for need in own.get("optional-dependencies", {}).get("reference", ())
    }
    assert wanted - {Requirement(need).name for need in EXTRAS["reference"]} <= {"scipy"}


@pytest.mark.slow
@pytest.mark.parametrize("installer", ["pip", "uv"])
def test_the_newest_python(venv, clone, tmp_path, installer):
    python, checkout = venv(newest_python(), installer == "pip"), clone(tmp_path / "vagus")
    pip = [python, "-m", "pip", "install", "--no-compile"]
    call(*(pip if installer == "pip" else [UV, "pip", "install", "-p", python]), checkout, "pytest")
    assert_every_step_runs(python)


@pytest.mark.slow
def test_the_lowest_stated_versions(venv, clone, tmp_path):
    python, checkout = venv(sys.executable), clone(tmp_path / "vagus")
    # The libraries that have a bound get the lowest versions that agree, and the rest the newest.
    bounded = {need for own in BY_DEFAULT for need in PROJECTS[own]["dependencies"] if ">=" in need}
    bounded = [need for need in bounded if not need.startswith("vagus")]
    (pins := tmp_path / "pins.txt").write_text("\n".join(bounded))
    lowest = ["--resolution", "lowest-direct", "--only-binary", ":all:"]
    resolved = call(UV, "pip", "compile", "-p", python, *lowest, pins).splitlines()
    names = {Requirement(need).name.lower() for need in bounded}
    pins.write_text("\n".join(line for line in resolved if line.partition("==")[0] in names))
    print(pins.read_text())
    call(UV, "pip", "install", "-p", python, "-c", pins, checkout, "pytest")
    assert_every_step_runs(python)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("g++"), reason="pymrmr needs a C++ compiler")
def test_one_command_brings_every_reference_library_into_use(venv, clone, tmp_path):
    python, checkout = venv(sys.executable), clone(tmp_path / "vagus")
    call(python, checkout / ".packaging/references.py")
    ran = call(python, "-c", REFERENCE_ENGINES).split()
    assert {"emd", "entropy", "greit", "hrv", "mfcc", "mrmr", "ppg-beats"} <= set(ran)
