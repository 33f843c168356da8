"""One short file costs no compiling and no slow import; a long compile is explained."""

import os
import subprocess
import sys

import numpy as np
import pytest
import soundfile

LOADED = """
import sys, vagus
for model in ("heart-quality", "lung-quality", "heart-murmur", "lung-sounds"):
    assert vagus.predict(model, sys.argv[1])["prediction"].notna().all()
print(*(name for name in ("scipy.signal", "sklearn", "matplotlib", "torch") if name in sys.modules))
"""
SLOW_STEP = """
import time, numba.core.compiler, vagus
numba.core.compiler.CompilerBase.compile_extra = lambda *_: time.sleep(60)
numba.njit(lambda: 0)()
"""


def test_the_shipped_sound_models_compile_nothing_for_one_file(data, tmp_path):
    samples, rate_hz = soundfile.read(min((data / "circor").rglob("*.wav")))
    soundfile.write(file := tmp_path / "chest.wav", np.resize(samples, 10 * rate_hz), rate_hz)
    done = subprocess.run(
        [sys.executable, "-c", LOADED, file],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "numba")},
        capture_output=True,
        text=True,
        check=True,
    )
    assert done.stdout.split() == []
    assert list(tmp_path.rglob("*.nbc")) == []


def test_a_command_says_that_it_is_compiling(tmp_path):
    pytest.importorskip("numba")
    (steps := tmp_path / "steps.py").write_text(SLOW_STEP)
    command = [sys.executable, "-m", "vagus", "steps", "--steps-from", steps]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        said = process.stderr.readline()
        process.kill()
    assert said.startswith("Compiling numerical code.")
