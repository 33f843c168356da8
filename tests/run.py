"""Set up an environment in .venv-test and run the tests: python3 tests/run.py.

It needs nothing but Python 3.11 or newer. Other arguments go to pytest.
"""

import argparse
import hashlib
import os
import subprocess
import sys
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv-test"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
TOOLS = [
    "pytest",
    "pytest-xdist",
    "ruff",
    "mypy",
    "import-linter",
    "jsonschema",
    "mkdocs",
    "psutil",
]
BUILD = ["hatchling>=1.27", "editables"]
RIVALS = ["modewise", "fast-select"]  # only the benchmarks use them
TORCH = "torch==2.13.0"
NEED_TORCH = ("encoder", "neural")


def call(program, *arguments, **options):
    done = subprocess.run([BIN / program, *map(str, arguments)], cwd=ROOT, **options)
    if done.returncode:
        raise SystemExit(done.returncode)


def packages(torch):
    files = [ROOT / "framework/pyproject.toml", *sorted(ROOT.glob("plugins/*/pyproject.toml"))]
    return [file.parent for file in files if torch or file.parent.name not in NEED_TORCH]


def requirements(folders):
    """The libraries that the packages, their reference engines and their tests need."""
    found = [*TOOLS, *BUILD]
    for folder in folders:
        project = tomllib.loads((folder / "pyproject.toml").read_text("utf-8"))["project"]
        extras = project.get("optional-dependencies", {})
        found += [*project["dependencies"], *extras.get("reference", ()), *extras.get("test", ())]
    return sorted({line for line in found if not line.startswith("vagus")})


def set_up(torch):
    folders = packages(torch)
    files = [Path(__file__), *(folder / "pyproject.toml" for folder in folders)]
    state = hashlib.sha256(b"".join([bytes(ROOT), *(file.read_bytes() for file in files)]))
    stamp = VENV / "installed"
    if stamp.exists() and stamp.read_text() == state.hexdigest():
        return
    print(f"Installing into {VENV.name}", flush=True)
    venv.create(VENV, with_pip=True)
    # pip honours the machine's own index settings, which is where a CPU-only PyTorch comes from.
    call("python", "-m", "pip", "install", "--quiet", "uv", *[TORCH] * torch)
    install = ["pip", "install", "--quiet", "--python", BIN / "python", "--compile-bytecode"]
    call("uv", *install, *requirements(folders))
    editable = [part for folder in folders for part in ("-e", folder)]
    call("uv", *install, "--no-deps", "--no-build-isolation", *editable)
    stamp.write_text(state.hexdigest())


def main():
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("--torch", action="store_true", help="also install and test the networks")
    parser.add_argument("--lint", action="store_true", help="first check style, layers and types")
    parser.add_argument("--slow", action="store_true", help="run the slow suite instead")
    parser.add_argument("--benchmarks", action="store_true", help="rewrite docs/speed.md instead")
    args, rest = parser.parse_known_args()
    if sys.version_info < (3, 11):  # noqa: UP036
        raise SystemExit("Vagus needs Python 3.11 or newer.")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PATH"] = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    set_up(args.torch)
    if args.lint:
        call("ruff", "check", ".")
        call("ruff", "format", "--check", "--quiet", ".")
        if (ROOT / ".importlinter").exists():
            call("lint-imports", ".importlinter")
        call("mypy", *(folder / "src" for folder in packages(args.torch)))
    if args.slow or args.benchmarks:
        # Their tests skip if hrv-analysis or pymrmr cannot be had.
        subprocess.run([BIN / "python", ROOT / ".packaging/references.py", "--only-awkward"])
    if args.benchmarks:
        # A row says so if its rival cannot be had.
        for rival in RIVALS:
            subprocess.run([BIN / "uv", "pip", "install", "-q", "--python", BIN / "python", rival])
        call("python", "tests/benchmarks/run.py", "--write", *rest)
        return
    marks = ["-m", "slow"] if args.slow else []
    call("pytest", "-q", "-n", "auto", "--dist", "loadfile", *marks, *rest)


if __name__ == "__main__":
    main()
