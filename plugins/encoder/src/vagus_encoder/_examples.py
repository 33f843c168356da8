"""What the conformance kit feeds the extractor, so that it needs no download."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import torch
import transformers

from vagus.testing import Example


def example(step: str, folder: Path) -> Example:
    """A Whisper of two narrow layers, with random weights."""
    sizes: dict[str, Any] = {"layers": 2, "attention_heads": 2, "ffn_dim": 16}
    config = transformers.WhisperConfig(
        d_model=8,
        **{f"{part}_{key}": size for part in ("encoder", "decoder") for key, size in sizes.items()},
    )
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(0)
        transformers.WhisperModel(config).save_pretrained(folder)
    transformers.WhisperFeatureExtractor().save_pretrained(folder)
    return Example({"model": str(folder)})
