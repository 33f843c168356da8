"""The recipe's step. It imports PyTorch only to compute."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar, Literal

import attrs
import numpy as np
from numpy.typing import ArrayLike

import vagus
from vagus_encoder import _source

SHORTEST_S = 0.05
_LEVEL = 0.1  # root mean square of a normalised window, about that of recorded speech
_WINDOWS_AT_ONCE = 64
_POOLS: dict[str, Any] = {"mean": np.mean, "std": np.std, "max": np.max}


@attrs.frozen
class Encoder(vagus.Extractor):
    """The hidden states of a pretrained audio model, pooled over each window.

    Each window is resampled to the model's rate and encoded without its surroundings. One longer
    than the model takes is encoded in equal pieces. A window under 0.05 s, a constant one, or one
    with an invalid sample has missing values.

    No code from the hub is run. The default model was made for speech, and has never been taught
    what a chest sounds like. Building the step finds or downloads the model, and fills in
    ``revision`` and ``checksum``: the cache is keyed on them, and a saved model holds them.
    """

    citation: ClassVar[str] = (
        "Wolf et al. (2020). Transformers: State-of-the-art natural language processing. EMNLP. "
        "https://doi.org/10.18653/v1/2020.emnlp-demos.6"
    )

    signal: str = vagus.param("audio", "The sound.")
    model: str = vagus.param(
        "openai/whisper-tiny", "A Hugging Face id, or a folder as seen from the working folder."
    )
    folder: Path | None = vagus.param(None, "In place of model, a folder as seen from the recipe.")
    revision: str | None = vagus.param(None, "A branch, tag or commit of the hub's model.")
    checksum: str | None = vagus.param(None, "Refuse weights that have another checksum.")
    layer: tuple[int, ...] = vagus.param(
        (-1,), "One layer or several. 0 is the input of the first, and -1 the output of the last."
    )
    pooling: tuple[Literal["mean", "std", "max"], ...] = vagus.param(
        ("mean",), "One or several summaries over a window's frames."
    )
    normalize: bool = vagus.param(True, "Bring each window to one loudness first.")
    batch_size: int = vagus.param(8, "Windows that are encoded together.", at_least=1, at_most=64)

    def __attrs_post_init__(self) -> None:
        if not (self.layer and self.pooling):
            raise vagus.VagusError("layer and pooling each need at least one value.")
        if self.folder is not None:
            # A saved model embeds every path, and these weights are too large for that.
            object.__setattr__(self, "model", str(self.folder.absolute()))
            object.__setattr__(self, "folder", None)
        if self.checksum is None:
            found = _source.locate(self.model, self.revision)
            if Path(self.model).is_dir():
                object.__setattr__(self, "model", str(found.absolute()))
            else:
                object.__setattr__(self, "revision", found.name)
            object.__setattr__(self, "checksum", _source.checksum(found))
            self._widths()

    def _widths(self) -> dict[int, int]:
        """The width of each layer asked for, by its position from the start."""
        widths = _source.widths(_source.locate(self.model, self.revision))
        if beyond := [layer for layer in self.layer if not -len(widths) <= layer < len(widths)]:
            raise vagus.VagusError(
                f"{self.model} has the layers 0 to {len(widths) - 1}, and no layer {beyond[0]}."
            )
        return {layer % len(widths): widths[layer] for layer in self.layer}

    def columns(self) -> Sequence[str]:
        return [
            f"{self.signal}_layer{layer}_{pool}_{unit}"
            for layer, width in self._widths().items()
            for pool in dict.fromkeys(self.pooling)
            for unit in range(width)
        ]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, ArrayLike]:
        from vagus_encoder._networks import network_in

        folder, signal = _source.locate(self.model, self.revision), recording.signal(self.signal)
        if signal.samples.ndim != 1:
            raise vagus.VagusError(f"{self.signal!r} is not a sound of one channel.")
        if (checksum := _source.checksum(folder)) != self.checksum:
            raise vagus.VagusError(
                f"{self.model} has other weights than expected (checksum {checksum}, not "
                f"{self.checksum}). Put the earlier ones back, or train again."
            )
        network, names, layers = network_in(folder, checksum), self.columns(), list(self._widths())
        clips = list(windows.cut(signal))
        usable = [
            row
            for row, clip in enumerate(clips)
            if len(clip) >= SHORTEST_S * signal.rate_hz and 0 < np.ptp(clip) < np.inf
        ]
        table = np.full((len(windows), len(names)), np.nan)
        pools = [_POOLS[pool] for pool in dict.fromkeys(self.pooling)]
        for first in range(0, len(usable), _WINDOWS_AT_ONCE):
            rows = usable[first : first + _WINDOWS_AT_ONCE]
            sounds = [clips[row] for row in rows]
            if self.normalize:
                sounds = [(each - each.mean()) * (_LEVEL / each.std()) for each in sounds]
            encoded = network.encode(sounds, signal.rate_hz, layers, self.batch_size)
            for row, states in zip(rows, encoded, strict=True):
                table[row] = np.concatenate([f(each, axis=0) for each in states for f in pools])
        return dict(zip(names, table.T, strict=True))
