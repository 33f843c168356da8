"""Completion, and its scripts in the shells that are installed."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from vagus._cli.main import main

# Each does what its shell does at a tab after ``vagus plugin new x --kind ""``.
TABS = {
    "bash": 'eval "$(vagus completion bash)"; COMP_WORDS=(vagus plugin new x --kind ""); '
    'COMP_CWORD=5; _vagus; echo "${COMPREPLY[@]}"',
    "zsh": 'compdef() {}; _files() {}; compadd() { shift; echo "$@" }; '
    'eval "$(vagus completion zsh)"; words=(vagus plugin new x --kind ""); CURRENT=6; _vagus',
    "fish": "eval (vagus completion fish); complete -C 'vagus plugin new x --kind '",
}


@pytest.mark.parametrize(
    ("words", "expected"),
    [
        (["plugin", ""], ["check", "new"]),
        (["plugin", "--kind", "model", "ch"], ["check"]),
        (["plugin", "--kind=mo"], ["--kind=model"]),
        (["completion", "--w"], []),
        (["run", "it's here.toml", "--no-c"], ["--no-cache"]),
        (["run", "--out", ""], []),
        (["run", '"open'], []),
        (["unknown", ""], []),
    ],
)
def test_candidates(capsys, words, expected):
    assert main(["completion", "bash", "--words", *words]) == 0
    assert capsys.readouterr().out.splitlines() == expected


@pytest.mark.parametrize("shell", TABS)
def test_the_script_completes_in_its_shell(shell, tmp_path):
    if not shutil.which(shell):
        pytest.skip(f"{shell} is not installed")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    variables = os.environ | {"PATH": path, "HOME": str(tmp_path)}
    printed = subprocess.check_output([shell, "-c", TABS[shell]], env=variables, text=True)
    assert {"extractor", "model", "reader"} <= set(printed.split())
