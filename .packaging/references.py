"""Install Vagus with every library that ``engine = "reference"`` can use, into this Python.

Run it as ``python .packaging/references.py``. Beyond the extra ``reference`` it adds hrv-analysis,
which is under the GPL, and pymrmr, which needs a C++ compiler. No extra can express either.
"""

import argparse
import importlib.util
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
# For each module, the installs that make it work, in order.
AWKWARD = {
    # It asks for nolds 0.6.3, which fails on import, and 0.6.2 needs the older setuptools.
    "hrvanalysis": [["hrv-analysis==1.0.6", "setuptools<81"], ["--no-deps", "nolds==0.6.2"]],
    # It imports Cython and NumPy while it builds, and declares neither.
    "pymrmr": [["cython", "setuptools<81", "wheel"], ["--no-build-isolation", "pymrmr==0.1.11"]],
}


def install(arguments):
    """Whether pip, or uv in an environment that has no pip, could install this."""
    uv = not importlib.util.find_spec("pip") and shutil.which("uv")
    pip = [sys.executable, "-m", "pip", "install"]
    return _runs([*([uv, "pip", "install", "-p", sys.executable] if uv else pip), "-q", *arguments])


def _runs(command):
    return subprocess.run(command).returncode == 0


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only-awkward", action="store_true", help="Vagus is installed already")
    if not parser.parse_args().only_awkward and not install([f"{ROOT}[reference]"]):
        raise SystemExit(1)
    lacking = [
        module
        for module, steps in AWKWARD.items()
        if not (all(map(install, steps)) and _runs([sys.executable, "-c", f"import {module}"]))
    ]
    if lacking:
        raise SystemExit(f"All is installed but {' and '.join(lacking)}; the reason is above.")
    print("Every reference library is installed.")


if __name__ == "__main__":
    main()
