"""A small residual network over a whole night, in NumPy so that staging needs no PyTorch.

Each block sees an epoch, the means of the epochs before and after it, and the night's mean. That is
a dilated convolution whose taps average, which suits a few dozen noisy nights.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy
from numpy.typing import NDArray

Floats = NDArray[Any]

REACHES = (1, 3, 9, 27, 81)  # epochs on each side, block by block
_RATE, _DECAY, _DROPOUT = 3e-3, 0.1, 0.2  # chosen with the design; see the method's page
_EPOCHS_A_STEP = 800  # divides the loss, so that a long night counts for more than a short one


def _shapes(inputs: int, width: int, classes: int) -> list[tuple[int, int]]:
    return [(inputs + 1, width), *[(4 * width + 1, width)] * len(REACHES), (width + 1, classes)]


def weight_count(inputs: int, width: int, classes: int) -> int:
    """The length of a network's vector of weights."""
    return sum(rows * columns for rows, columns in _shapes(inputs, width, classes))


def layers_of(flat: Floats, inputs: int, width: int, classes: int) -> list[Floats]:
    """Views of one vector as layers, each with its biases as the last row."""
    shapes = _shapes(inputs, width, classes)
    parts = np.split(flat, np.cumsum([rows * columns for rows, columns in shapes])[:-1])
    return [part.reshape(shape) for part, shape in zip(parts, shapes, strict=True)]


def _sides(values: Floats, reach: int) -> tuple[Floats, Floats]:
    """The means of ``reach`` rows before and after each row; each is the other's transpose."""
    count = len(values)
    total = np.zeros((count + 2 * reach + 1, values.shape[1]), values.dtype)
    np.cumsum(values / reach, axis=0, out=total[reach + 1 : reach + 1 + count])
    total[reach + 1 + count :] = total[reach + count]
    means = total[reach:] - total[:-reach]
    return means[:count], means[reach + 1 :]


def _forward(
    layers: list[Floats], night: Floats, kept: Floats
) -> tuple[Floats, Floats, list[tuple[Floats, Floats, Floats]]]:
    state, trace = night @ layers[0][:-1] + layers[0][-1], []
    for layer, reach, keep in zip(layers[1:-1], REACHES, kept, strict=True):
        near, whole = np.hstack([state, *_sides(state, reach)]), state.mean(axis=0)
        split = near.shape[1]
        added = np.maximum(near @ layer[:split] + (whole @ layer[split:-1] + layer[-1]), 0) * keep
        state = state + added
        trace.append((near, whole, added))
    return scipy.special.softmax(state @ layers[-1][:-1] + layers[-1][-1], axis=1), state, trace


def predict(layers: list[Floats], night: Floats) -> Floats:
    """Each epoch's probabilities."""
    return _forward(layers, night, np.ones(len(REACHES), night.dtype))[0]


def backpropagate(
    layers: list[Floats], slopes: list[Floats], night: Floats, targets: Floats, kept: Floats
) -> None:
    """Write the gradient of the cross-entropy. ``targets`` has each epoch's weight at its class."""
    shares, state, trace = _forward(layers, night, kept)
    slope = shares * targets.sum(axis=1, keepdims=True) - targets
    slopes[-1][:-1], slopes[-1][-1] = state.T @ slope, slope.sum(axis=0)
    slope, width = slope @ layers[-1][:-1].T, state.shape[1]
    for at in reversed(range(len(REACHES))):
        (near, whole, added), layer, own = trace[at], layers[at + 1], slopes[at + 1]
        inner = slope * (added > 0) * kept[at]
        total = inner.sum(axis=0)
        own[: 3 * width], own[3 * width : -1], own[-1] = (
            near.T @ inner,
            np.outer(whole, total),
            total,
        )
        itself, earlier, later, overall = np.split(layer[:-1], 4)
        before, after = _sides(inner, REACHES[at])
        slope = slope + inner @ itself.T + after @ earlier.T + before @ later.T
        slope += overall @ total / len(night)
    slopes[0][:-1], slopes[0][-1] = night.T @ slope, slope.sum(axis=0)


def train(
    nights: Iterable[tuple[Floats, Floats]],
    steps: int,
    sizes: tuple[int, int, int],
    rng: np.random.Generator,
) -> Floats:
    """A step of AdamW for each night and its targets. The result averages the later steps."""
    flat = np.empty(weight_count(*sizes), np.float32)
    gradient, mean, square, average = (np.zeros_like(flat) for _ in range(4))
    layers, slopes = layers_of(flat, *sizes), layers_of(gradient, *sizes)
    for layer in layers:
        layer[:] = rng.uniform(-1, 1, layer.shape) / np.sqrt(len(layer))
    for step, (night, targets) in enumerate(nights, 1):
        kept = (rng.random((len(REACHES), sizes[1])) > _DROPOUT) / (1 - _DROPOUT)
        backpropagate(layers, slopes, night, targets / _EPOCHS_A_STEP, kept.astype(np.float32))
        gradient /= max(1.0, float(np.linalg.norm(gradient)))
        mean += 0.1 * (gradient - mean)
        square += 0.001 * (gradient**2 - square)
        rate = _RATE * (1 - 0.999**step) ** 0.5 / (1 - 0.9**step)
        flat -= rate * mean / (np.sqrt(square) + 1e-8) + _RATE * _DECAY * flat
        average += min(1.0, max(5 / steps, 1 / step)) * (flat - average)
        mean[np.abs(mean) < 1e-20] = 0  # processors are very slow on subnormal numbers
    return average
