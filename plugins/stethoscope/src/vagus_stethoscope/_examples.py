"""Input for the conformance kit."""

from __future__ import annotations

import json
from pathlib import Path

import numpy as np
import soundfile

from vagus.testing import Example


def example(step: str, folder: Path) -> Example:
    """A tone and its annotation, named as in SPRSound."""
    event = {"start": "100", "end": "900", "type": "Wheeze"}
    marked = {"record_annotation": "CAS", "event_annotation": [event]}
    (folder / "1_4.5_0_p1_1.json").write_text(json.dumps(marked), "utf-8")
    soundfile.write(folder / "1_4.5_0_p1_1.wav", np.sin(np.arange(8000) / 3) / 2, 8000)
    return Example({"path": folder})
