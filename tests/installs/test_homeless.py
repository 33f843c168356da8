"""A user who can write neither the install nor a home folder, as in a container."""

import os
import stat
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from vagus._homeless import lend_cache_folders

pytestmark = pytest.mark.skipif(os.name == "nt", reason="it needs POSIX permissions")

# Even root cannot make a folder below a file, so files stand in for folders that are read-only.
KERNEL = """
import vagus, numba

@numba.njit(cache=True)
def twice(x):
    return 2 * x

print(twice(2), sum(twice.stats.cache_hits.values()))
"""


@pytest.fixture
def homeless(tmp_path, monkeypatch):
    (tmp_path / "home").touch()
    (tmp_path / "tmp").mkdir()
    variables = {k: v for k, v in os.environ.items() if not k.startswith(("XDG", "NUMBA_C", "MPL"))}
    variables |= {"HOME": str(tmp_path / "home"), "TMPDIR": str(tmp_path / "tmp")}
    monkeypatch.setattr(os, "environ", variables)
    monkeypatch.setattr(tempfile, "tempdir", variables["TMPDIR"])
    return variables


def test_a_kernel_compiles_and_is_kept_for_the_next_run(homeless, tmp_path):
    (tmp_path / "__pycache__").touch()
    (tmp_path / "kernel.py").write_text(KERNEL)
    command = [sys.executable, tmp_path / "kernel.py"]
    printed = [subprocess.check_output(command, env=homeless, text=True).strip() for _ in range(2)]
    assert printed == ["4 0", "4 1"]


def test_a_folder_that_others_can_write_is_not_used(homeless, tmp_path):
    (usual := tmp_path / f"tmp/vagus-compiled-{os.getuid()}").mkdir()
    usual.chmod(0o777)
    lend_cache_folders()
    folder = Path(homeless["NUMBA_CACHE_DIR"])
    assert folder != usual and stat.S_IMODE(folder.stat().st_mode) == 0o700


def test_a_user_s_own_folders_are_left_alone(homeless, tmp_path):
    homeless["NUMBA_CACHE_DIR"] = "mine"
    lend_cache_folders()
    assert homeless.pop("NUMBA_CACHE_DIR") == "mine"
    homeless["HOME"] = str(tmp_path)
    lend_cache_folders()
    assert "NUMBA_CACHE_DIR" not in homeless
