"""Fitting one network with PyTorch, which nothing else in the plugin needs."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import torch
from torch import nn

from vagus_lungsound._lessons import Lesson, batches
from vagus_lungsound._network import DILATIONS, SHAPES, STRIDES, Network

_LEARNING_RATE, _WEIGHT_DECAY, _DROPOUT = 4e-3, 0.05, 0.1


class Trainable(nn.Module):
    """The network of ``_network``, with batch normalisation after each hidden layer."""

    def __init__(self) -> None:
        super().__init__()
        self.layers = nn.ModuleDict()
        strides = {f"picture{at}": stride for at, stride in enumerate(STRIDES)}
        dilations = {f"context{dilation}": dilation for dilation in DILATIONS}
        for name, (outputs, inputs, frames, bands) in SHAPES.items():
            dilation, last = dilations.get(name, 1), name == "output"
            convolution = nn.Conv2d(
                inputs,
                outputs,
                (frames, bands),
                stride=strides.get(name, 1),
                padding=(frames // 2 * dilation, bands // 2),
                dilation=(dilation, 1),
                bias=last,
            )
            after = [] if last else [nn.BatchNorm2d(outputs), nn.ReLU(inplace=True)]
            self.layers[name] = nn.Sequential(convolution, *after)
        nn.init.constant_(self.layers["output"][0].bias, -1.5)

    def forward(self, pictures: torch.Tensor) -> torch.Tensor:
        """Log odds by excerpt, frame and output."""
        state = pictures.permute(0, 3, 1, 2)
        for at in range(len(STRIDES)):
            state = self.layers[f"picture{at}"](state)
        state = state.permute(0, 2, 3, 1).flatten(2)[:, :, None].permute(0, 3, 1, 2)
        state = self.layers["join"](nn.functional.dropout(state, _DROPOUT, self.training))
        for dilation in DILATIONS:
            state = state + self.layers[f"context{dilation}"](state)
        return self.layers["output"](state)[..., 0].transpose(1, 2)

    def arrays(self) -> Network:
        """The weights, with each normalisation folded into its convolution."""
        found: dict[str, Any] = {}
        for name, (layer, *after) in self.eval().layers.items():
            fused = nn.utils.fuse_conv_bn_eval(layer, after[0]) if after else layer
            found |= {f"{name}.{k}": v.detach().numpy() for k, v in fused.named_parameters()}
        return found


def fit(lessons: Sequence[Lesson], steps: int, seed: int) -> Network:
    """A fixed number of steps, so that no subject is needed for early stopping."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        network = Trainable().to(memory_format=torch.channels_last)
        optimiser = torch.optim.AdamW(network.parameters(), weight_decay=_WEIGHT_DECAY, fused=True)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimiser, _LEARNING_RATE, total_steps=steps, pct_start=0.15
        )
        for batch in itertools.islice(batches(lessons, seed), steps):
            pictures, truth, weight = map(torch.from_numpy, batch)
            optimiser.zero_grad()
            nn.functional.binary_cross_entropy_with_logits(
                network(pictures), truth, weight
            ).backward()
            optimiser.step()
            schedule.step()
    return network.arrays()
