"""Inputs for the conformance kit."""

from pathlib import Path

import numpy as np
import soundfile

from vagus.testing import Example


def example(step: str, folder: Path) -> Example:
    """A model to wrap, or a manifest of two simulated lung sounds."""
    if step == "screened":
        return Example({"model": {"use": "ridge", "alpha": 1.0}, "flag": "x5"})
    if step == "lowered":
        columns = {"tones_db": "x3", "airborne_db": "x4", "clipping": "x5"}
        return Example({"model": {"use": "ridge", "alpha": 1.0}, "columns": columns})
    if step == "by-filter":
        models = {"model": {"use": "ridge", "alpha": 1.0}, "judge": {"use": "logistic"}}
        return Example({**models, "stated": "x5", "bands": "x[34]"})
    rng, times_s = np.random.default_rng(0), np.arange(8000) / 2000
    for name in "ab":
        loudness = 0.02 + 0.2 * np.sin(np.pi * times_s / rng.uniform(1, 1.5)) ** 2
        soundfile.write(folder / f"{name}.wav", loudness * rng.normal(size=8000), 2000)
    (folder / "sounds.csv").write_text("file,subject\na.wav,a\nb.wav,b\n", "utf-8")
    if step == "quality-copies":
        return Example({"path": folder / "sounds.csv", "readers": ["manifest"]})
    return Example({"path": folder / "sounds.csv", "length_s": 3, "repeats": 1})
