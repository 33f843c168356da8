"""Running each family of models, from sounds to the frames of their layers."""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import soxr
import torch
import transformers
from numpy.typing import NDArray

import vagus

Array = NDArray[Any]
States = list[Array]
"""For each layer asked for, frames by units."""


class Network:
    """Any model that takes what its feature extractor makes, as wav2vec 2.0 and HuBERT do."""

    longest_s = 30.0

    def __init__(self, model: Any, front: Any) -> None:
        self.model, self.front, self.rate_hz = model, front, front.sampling_rate

    def encode(
        self, sounds: Sequence[Array], rate_hz: float, layers: list[int], batch_size: int
    ) -> list[States]:
        """The states of each sound, which do not depend on the others in its batch."""
        pieces = []
        for owner, sound in enumerate(sounds):
            sound = soxr.resample(sound.astype(np.float32), rate_hz, self.rate_hz)
            count = math.ceil(len(sound) / (self.longest_s * self.rate_hz))
            pieces += [(owner, piece) for piece in np.array_split(sound, count)]
        pieces.sort(key=lambda each: len(each[1]))
        batches: list[list[tuple[int, Array]]] = []
        for piece in pieces:
            last = batches[-1] if batches else []
            if 0 < len(last) < batch_size and self.may_share(len(last[0][1]), len(piece[1])):
                last.append(piece)
            else:
                batches.append([piece])
        found: list[list[States]] = [[] for _ in sounds]
        with torch.inference_mode():
            for batch in batches:
                states = self.states([sound for _, sound in batch], layers)
                for (owner, _), own in zip(batch, states, strict=True):
                    found[owner].append(own)
        return [[np.concatenate(layer) for layer in zip(*own, strict=True)] for own in found]

    def may_share(self, shorter: int, longer: int) -> bool:
        """Whether sounds of these lengths go in one batch. Padding would alter these models."""
        return shorter == longer

    def states(self, sounds: list[Array], layers: list[int]) -> list[States]:
        """One batch."""
        inputs = self.front(sounds, sampling_rate=self.rate_hz, return_tensors="pt")
        output = self.model(**inputs, output_hidden_states=True)
        hidden = [*output.hidden_states[:-1], output.last_hidden_state]
        return [
            [self.frames(hidden[layer][row].numpy(), len(sound)) for layer in layers]
            for row, sound in enumerate(sounds)
        ]

    def frames(self, state: Array, samples: int) -> Array:
        """One sound's state in one layer, as frames by units."""
        return state


class Whisper(Network):
    """Whisper's encoder on just the frames of the sound, where the library pads each to 30 s."""

    def __init__(self, model: Any, front: Any) -> None:
        super().__init__(model.get_encoder(), front)

    def may_share(self, shorter: int, longer: int) -> bool:
        return longer <= 1.25 * shorter  # beyond that, the padding costs more than a batch saves

    def states(self, sounds: list[Array], layers: list[int]) -> list[States]:
        encoder, gelu = self.model, torch.nn.functional.gelu
        embedded = []
        for sound in sounds:
            made = self.front(
                sound, sampling_rate=self.rate_hz, padding="longest", return_tensors="pt"
            )
            frames = gelu(encoder.conv2(gelu(encoder.conv1(made["input_features"]))))[0].T
            embedded.append(frames + encoder.embed_positions.weight[: len(frames)])
        lengths = torch.tensor([len(each) for each in embedded])
        hidden = [torch.nn.utils.rnn.pad_sequence(embedded, batch_first=True)]
        padding = torch.arange(hidden[0].shape[1]) >= lengths[:, None]
        mask = torch.where(padding, -torch.inf, 0.0)[:, None, None, :]
        for layer in encoder.layers[: max(layers)]:
            hidden.append(layer(hidden[-1], mask))
        if max(layers) == len(encoder.layers):
            hidden[-1] = encoder.layer_norm(hidden[-1])
        return [
            [hidden[layer][row, :length].numpy() for layer in layers]
            for row, length in enumerate(lengths)
        ]


class Ast(Network):
    """The audio spectrogram transformer. Patches that hold only padding are not pooled."""

    _HOP_S = 0.01

    def __init__(self, model: Any, front: Any) -> None:
        super().__init__(model, front)
        self.longest_s = front.max_length * self._HOP_S

    def may_share(self, shorter: int, longer: int) -> bool:
        return True

    def frames(self, state: Array, samples: int) -> Array:
        config = self.model.config
        columns = (config.max_length - config.patch_size) // config.time_stride + 1
        heard = math.ceil(samples / self.rate_hz / self._HOP_S / config.time_stride)
        patches = state[2:].reshape(-1, columns, state.shape[-1])  # after the two class tokens
        return patches[:, :heard].reshape(-1, state.shape[-1])


class Clap(Network):
    """CLAP's audio half. Its feature extractor repeats a short sound to fill 10 s."""

    def __init__(self, model: Any, front: Any) -> None:
        super().__init__(getattr(model, "audio_model", model), front)
        self.longest_s = front.max_length_s

    def may_share(self, shorter: int, longer: int) -> bool:
        # With fusion, the library marks a random member of each batch as long.
        return not self.model.config.enable_fusion

    def frames(self, state: Array, samples: int) -> Array:
        return state.reshape(len(state), -1).T


_FAMILIES = {
    "whisper": Whisper,
    "audio-spectrogram-transformer": Ast,
    "clap": Clap,
    "clap_audio_model": Clap,
}
# Used only in training, so a checkpoint may lack it.
_UNUSED = ("masked_spec_embed",)


@functools.lru_cache(maxsize=2)
def network_in(folder: Path, checksum: str) -> Network:
    """Load a model once for each process, with the library's own code only."""
    safely: dict[str, Any] = {"local_files_only": True, "trust_remote_code": False}
    try:
        with _quiet():
            config = transformers.AutoConfig.from_pretrained(folder, **safely)
            family = _FAMILIES.get(config.model_type, Network)
            front = transformers.AutoFeatureExtractor.from_pretrained(folder, **safely)
            alone = config.model_type == "clap_audio_model"
            loader: Any = transformers.ClapAudioModel if alone else transformers.AutoModel
            model, report = loader.from_pretrained(
                folder,
                dtype=torch.float32,
                weights_only=True,
                # Left open, a model's settings could name a kernel on the hub.
                attn_implementation="sdpa" if family is Whisper else "eager",
                output_loading_info=True,
                **safely,
            )
            network = family(model.eval(), front)
    except Exception as error:
        reason = (str(error).strip() or type(error).__name__).splitlines()[0]
        raise vagus.VagusError(
            f"{folder} cannot be loaded as an audio model of the library transformers, and a "
            f"model's own code is never run. The library says: {reason}"
        ) from error
    used = {id(each) for each in network.model.parameters()}
    absent = [
        name
        for name, each in model.named_parameters()
        if name in report["missing_keys"] and id(each) in used and not name.endswith(_UNUSED)
    ]
    if absent:
        raise vagus.VagusError(
            f"{folder} lacks {len(absent)} of its weights, such as {absent[0]}, which would be "
            "random. Download it again."
        )
    return network


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    logging = transformers.utils.logging
    level, bars = logging.get_verbosity(), logging.is_progress_bar_enabled()
    logging.set_verbosity_error()
    logging.disable_progress_bar()
    try:
        yield
    finally:
        logging.set_verbosity(level)
        if bars:
            logging.enable_progress_bar()
