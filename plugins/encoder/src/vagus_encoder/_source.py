"""Finding a model's files, and what they say of it, without loading PyTorch."""

from __future__ import annotations

import contextlib
import functools
import hashlib
import json
import re
from pathlib import Path

import vagus

_SETTINGS = ["config.json", "preprocessor_config.json", "processor_config.json"]
# In order of preference. PyTorch reads the second form as tensors only, and runs no code in it.
_WEIGHTS = (
    ["model*.safetensors", "model.safetensors.index.json"],
    ["pytorch_model*.bin", "pytorch_model.bin.index.json"],
)
_HUB_ID = re.compile(r"\w[\w.-]*(/\w[\w.-]*)?")


def locate(model: str, revision: str | None) -> Path:
    """The folder of a model. One from the hub is downloaded once, and then needs no network."""
    if not Path(model).is_dir():
        if not _HUB_ID.fullmatch(model):
            raise vagus.VagusError(
                f"{model} is no folder, and no Hugging Face id such as openai/whisper-tiny."
            )
        return _from_hub(model, revision)
    if not _files(Path(model)):
        raise vagus.VagusError(
            f"{model} holds no model. It needs config.json, preprocessor_config.json and "
            "model.safetensors, as save_pretrained writes them."
        )
    return Path(model)


@functools.cache
def _from_hub(model: str, revision: str | None) -> Path:
    import huggingface_hub

    def fetch(weights: list[str], offline: bool) -> Path:
        return Path(
            huggingface_hub.snapshot_download(
                model,
                revision=revision,
                allow_patterns=_SETTINGS + weights,
                local_files_only=offline,
            )
        )

    for weights in _WEIGHTS:
        with contextlib.suppress(OSError, ValueError):
            if _files(folder := fetch(weights, offline=True)):
                return folder
    for weights in _WEIGHTS:
        try:
            if _files(folder := fetch(weights, offline=False)):
                return folder
        except Exception as error:  # The hub's client passes on its HTTP library's errors too.
            reason = (str(error).strip() or type(error).__name__).splitlines()[0].rstrip(".")
            raise vagus.VagusError(
                f"The model {model!r} is no folder here, and cannot be had from Hugging Face "
                f"({reason}). Check the name and the connection; a gated model needs "
                "`hf auth login`. Or download it elsewhere, and give its folder as model."
            ) from error
    raise vagus.VagusError(f"{model!r} has no weights for the library transformers.")


def _files(folder: Path) -> list[Path]:
    """The files that decide a model's output; none if it is incomplete."""
    settings = [folder / name for name in _SETTINGS if (folder / name).is_file()]
    for pattern, _ in _WEIGHTS:
        if (weights := sorted(folder.glob(pattern))) and folder / _SETTINGS[0] in settings:
            return settings + weights
    return []


def checksum(folder: Path) -> str:
    """A digest of the weights and settings, wherever they lie."""
    stats = [(file, file.stat()) for file in _files(folder)]
    digests = [_digest(file, stat.st_size, stat.st_ctime_ns) for file, stat in stats]
    return hashlib.sha256("".join(digests).encode()).hexdigest()[:32]


@functools.lru_cache(maxsize=64)
def _digest(file: Path, size: int, changed_ns: int) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def widths(folder: Path) -> list[int]:
    """How many values a frame has before the first layer and after each."""
    try:
        config = json.loads((folder / "config.json").read_text("utf-8-sig"))
        if config["model_type"] in ("clap", "clap_audio_model"):
            audio = config.get("audio_config", config)
            stages = len(audio.get("depths", range(4)))
            first = int(audio.get("patch_embeds_hidden_size", 96))
            return [first * 2 ** min(stage, stages - 1) for stage in range(stages + 1)]
        layers = config.get("encoder_layers") or config["num_hidden_layers"]
        return [int(config.get("d_model") or config["hidden_size"])] * (min(layers, 1000) + 1)
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        raise vagus.VagusError(
            f"{folder / 'config.json'} does not give an audio model's layers and width ({error})."
        ) from error
