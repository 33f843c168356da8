"""The detector's network, run from plain arrays.

Three strided convolutions read the picture, a dense layer joins the bands, and four dilated
convolutions with skip connections give each output about two seconds of context.
"""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vagus_lungsound._frontend import BANDS, HOP, PLANES, RATE_HZ, Array

Network = Mapping[str, Array]
"""Each layer's ``NAME.weight`` (outputs, inputs, frames, bands) and ``NAME.bias``."""

OUTPUTS = ("wheeze", "crackle", "breath")
STRIDES = ((2, 2), (2, 2), (1, 2))
DILATIONS = (1, 2, 4, 8)
FRAMES_PER_OUTPUT = 4
OUTPUT_HZ = RATE_HZ / HOP / FRAMES_PER_OUTPUT
SHAPES = {
    "picture0": (16, PLANES, 5, 5),
    "picture1": (32, 16, 3, 3),
    "picture2": (32, 32, 3, 3),
    "join": (48, 32 * BANDS // 8, 1, 1),
    **{f"context{dilation}": (48, 48, 3, 1) for dilation in DILATIONS},
    "output": (len(OUTPUTS), 48, 1, 1),
}


def logits(network: Network, picture: Array) -> Array:
    """The log odds of each of ``OUTPUTS``, every 64 ms."""
    state = picture
    for at, stride in enumerate(STRIDES):
        state = np.maximum(_convolved(network, f"picture{at}", state, stride), 0)
    state = np.maximum(_convolved(network, "join", state.reshape(len(state), 1, -1)), 0)
    for dilation in DILATIONS:
        state += np.maximum(_convolved(network, f"context{dilation}", state, dilation=dilation), 0)
    return _convolved(network, "output", state)[:, 0]


def _convolved(
    network: Network, name: str, state: Array, stride: tuple[int, int] = (1, 1), dilation: int = 1
) -> Array:
    """One layer on frames by bands by channels, padded with zeros to keep its size."""
    weight = network[f"{name}.weight"]
    reach, side = weight.shape[2] // 2 * dilation, weight.shape[3] // 2
    padded = np.pad(state, [(reach, reach), (side, side), (0, 0)])
    patches = sliding_window_view(padded, (2 * reach + 1, 2 * side + 1), axis=(0, 1))
    patches = patches[:: stride[0], :: stride[1], :, ::dilation]
    summed = np.tensordot(patches, weight, ([3, 4, 2], [2, 3, 1]))
    return np.asarray(summed + network[f"{name}.bias"])
