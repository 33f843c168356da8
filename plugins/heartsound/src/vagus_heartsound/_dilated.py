"""A stack of dilated convolutions over time: trained with PyTorch, and run from plain arrays."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np

import vagus
from vagus_heartsound.conditioning import Array

_FIRST_TAPS, _TAPS = 5, 3


def pytorch() -> Any:
    """PyTorch, or an error that says how to get it."""
    try:
        import torch
    except ImportError:
        raise vagus.VagusError(
            "Fitting a convolution network needs PyTorch. Install it with `pip install torch`."
        ) from None
    return torch


@attrs.frozen
class Stack:
    """A first layer, a residual block for each dilation, and scores for each frame.

    The names of its weights begin with ``name``.
    """

    name: str
    inputs: int
    width: int
    dilations: tuple[int, ...]
    outputs: int

    @property
    def shapes(self) -> dict[str, tuple[int, ...]]:
        """The shape of each array of weights."""
        depth, width = len(self.dilations), self.width
        return {
            f"{self.name}_first": (_FIRST_TAPS, self.inputs, width),
            f"{self.name}_first_bias": (width,),
            f"{self.name}_blocks": (depth, _TAPS, width, width),
            f"{self.name}_blocks_bias": (depth, width),
            f"{self.name}_last": (width, self.outputs),
            f"{self.name}_last_bias": (self.outputs,),
        }

    def scores(self, seen: Array, weights: Mapping[str, Array]) -> Array:
        """Frame by output, from frame by input."""
        first, first_bias, blocks, biases, last, last_bias = (weights[each] for each in self.shapes)
        layer = _convolved(seen, first, first_bias, 1)
        for taps, bias, dilation in zip(blocks, biases, self.dilations, strict=True):
            layer = layer + _convolved(layer, taps, bias, dilation)
        return np.asarray(layer @ last + last_bias)

    def fit(
        self,
        batch: Callable[[], Sequence[Array]],
        loss: Callable[..., Any],
        steps: int,
        seed: int,
    ) -> dict[str, Array]:
        """Train on batches of inputs, as example by frame by input, and their truth.

        ``loss`` takes the scores, as example by output by frame, and the truth as tensors.
        """
        torch = pytorch()
        nn = torch.nn
        torch.manual_seed(seed)

        def block(inputs: int, taps: int, dilation: int) -> Any:
            reach = dilation * (taps // 2)
            convolution = nn.Conv1d(inputs, self.width, taps, 1, reach, dilation, bias=False)
            return nn.Sequential(convolution, nn.BatchNorm1d(self.width), nn.ReLU())

        first, last = block(self.inputs, _FIRST_TAPS, 1), nn.Conv1d(self.width, self.outputs, 1)
        blocks = [block(self.width, _TAPS, dilation) for dilation in self.dilations]
        optimiser = torch.optim.AdamW(
            nn.ModuleList([first, *blocks, last]).parameters(), weight_decay=0.05, fused=True
        )
        schedule = torch.optim.lr_scheduler.OneCycleLR(optimiser, 8e-3, steps, pct_start=0.1)
        for _ in range(steps):
            seen, *truth = map(torch.from_numpy, batch())
            layer = first(seen.transpose(1, 2).contiguous())
            for each in blocks:
                layer = layer + each(layer)
            optimiser.zero_grad()
            loss(last(layer), *truth).backward()
            optimiser.step()
            schedule.step()
        taps, biases = zip(*map(_folded, blocks), strict=True)
        ending = last.weight[:, :, 0].T.detach().numpy(), last.bias.detach().numpy()
        arrays = *_folded(first), np.stack(taps), np.stack(biases), *ending
        return dict(zip(self.shapes, arrays, strict=True))


def _convolved(layer: Array, taps: Array, bias: Array, dilation: int) -> Array:
    reach = dilation * (len(taps) // 2)
    padded = np.zeros((len(layer) + 2 * reach, layer.shape[1]))
    padded[reach:-reach] = layer
    total = sum(padded[at * dilation :][: len(layer)] @ tap for at, tap in enumerate(taps))
    return np.asarray(np.maximum(total + bias, 0))


def _folded(block: Any) -> tuple[Array, Array]:
    """A convolution with its batch normalisation, as taps by input by output, and a bias."""
    convolution, norm = block[0], block[1]
    scale = norm.weight / (norm.running_var + norm.eps).sqrt()
    taps = convolution.weight.permute(2, 1, 0) * scale
    return taps.detach().numpy(), (norm.bias - norm.running_mean * scale).detach().numpy()
