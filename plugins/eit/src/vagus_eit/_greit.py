"""The step that turns voltages into images."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar, Literal

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_eit import _channels, _pyeit
from vagus_eit._body import Shape
from vagus_eit._matrix import SHIPPED_SETTINGS, Matrix, matrix_for, read_weights
from vagus_eit._protocol import CHANNELS, as_placed


@attrs.frozen
class Greit(vagus.Preprocessor):
    """Reconstruct 32 by 32 difference images from the 208 voltages of each frame.

    Anterior is up, the subject's right is on the left, and air is positive. The unit is percent:
    a rise of 1% in all voltages gives a mean pixel of 1. Pixels outside the body are 0, and
    missing frames stay missing. Bad channels are listed in the notes and in ``meta``.

    The model is an extruded adult thorax with a ring of 16 electrodes. The default matrix is
    shipped; other settings train one in a second or two.
    """

    citation: ClassVar[str] = (
        "Adler et al. (2009). GREIT: a unified approach to 2D linear EIT reconstruction of lung "
        "images. Physiological Measurement 30(6), S35. https://doi.org/10.1088/0967-3334/30/6/S03"
    )

    signal: str = vagus.param("voltages", "The frames of 208 voltages, in rotating order.")
    output: str = vagus.param("eit", "The name of the images.")
    electrode_direction: Literal["clockwise", "anticlockwise"] = vagus.param(
        "clockwise",
        "How the electrodes run in the image. Clockwise is from the sternum to the subject's left.",
    )
    electrode_offset: int = vagus.param(
        0,
        "Where the first electrode is: 0 sternum, 4 the subject's left, 8 spine, 12 right.",
        at_least=0,
        at_most=15,
    )
    reference_frames: int | None = vagus.param(
        None, "Compare with the mean of this many first valid frames; by default all.", at_least=1
    )
    compensate: bool = vagus.param(
        True, "Find bad channels, and replace them by what the others predict."
    )
    shape: Shape = vagus.param("thorax", "The model's cross-section; a circle suits a tank.")
    lung_conductivity: float = vagus.param(
        0.3,
        "Of the thorax model's lungs, relative to the rest; 1 is uniform. A circle has no lungs.",
        at_least=0.05,
        at_most=1,
    )
    noise_figure: float = vagus.param(
        0.5, "How much noise may be amplified; more gives sharper images.", above=0
    )
    matrix: Path | None = vagus.param(
        None, "A .npy matrix of row, column and channel to use in place of the model's."
    )
    engine: vagus.Engine = vagus.param(
        "fast", "Our three-dimensional model, or pyEIT's two-dimensional one with no noise figure."
    )

    @property
    def model(self) -> tuple[Shape, float, float]:
        """What a matrix is trained for: shape, noise figure and the lungs' conductivity."""
        return (
            self.shape,
            self.noise_figure,
            self.lung_conductivity if self.shape == "thorax" else 1,
        )

    def check(self, rates_hz: vagus.Rates) -> Sequence[str]:
        if self.engine == "reference":
            vagus.reference_library("pyeit")
        return ()

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {self.output: rates_hz[self.signal]}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        voltages = recording.signal(self.signal)
        if voltages.samples.shape[1:] != (CHANNELS,):
            raise vagus.VagusError(
                f"greit needs frames of {CHANNELS} voltages, but {self.signal!r} has the shape "
                f"{voltages.samples.shape}."
            )
        valid = np.isfinite(voltages.samples[:, 0])  # nearly always, one channel settles it
        if not (whole := valid.all()):
            valid = voltages.valid
        if not valid.any():
            raise vagus.VagusError(f"{self.signal!r} has no valid frame to reconstruct.")
        matrix = self._matrix()
        order = as_placed(self.electrode_direction == "clockwise", self.electrode_offset)
        frames = voltages.samples if whole else voltages.samples[valid]
        if (order != np.arange(CHANNELS)).any():
            frames = frames.take(order, axis=1)
        changes, bad = self._changes(frames, matrix)

        fast = self.engine == "fast"
        images = matrix.images(changes) if fast else _pyeit.images(changes, self.shape)
        if not whole:
            images, present = np.full((len(valid), *images.shape[1:]), np.nan, np.float32), images
            images[valid] = present
        signal = vagus.Signal(images, voltages.rate_hz, "%", voltages.start_s)
        channels = sorted(order[bad].tolist())
        result = recording.with_signals({self.output: signal}).with_meta(bad_channels=channels)
        if channels:
            return result.with_note(f"Compensated {len(channels)} bad EIT channels of {CHANNELS}.")
        return result

    def _matrix(self) -> Matrix:
        if self.matrix is not None:
            covariance = matrix_for(*SHIPPED_SETTINGS).covariance
            return Matrix.calibrated(read_weights(self.matrix), covariance)
        return matrix_for(*self.model)

    def _changes(
        self, frames: NDArray[np.floating], matrix: Matrix
    ) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """v / v_ref - 1 with bad channels replaced, and which they were."""
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            reference = frames[: self.reference_frames].mean(axis=0, dtype=float)
            changes = (frames - reference.astype(frames.dtype)).astype(np.float32, copy=False)
            changes *= (1 / reference).astype(np.float32)
            sums = np.ones(len(changes), np.float32) @ changes
        if self.compensate:
            bad = _channels.find_bad(changes, reference, matrix.precision)
        else:
            bad = ~np.isfinite(sums)
        if bad.sum() > CHANNELS // 2:
            raise vagus.VagusError(
                f"Over half of the {CHANNELS} EIT channels are dead or erratic, so no image is "
                "made. Check the electrodes' contact."
            )
        if bad.any():
            _channels.compensate(changes, bad, matrix.precision)
        return changes, bad


def images_in(recording: vagus.Recording, name: str) -> vagus.Signal:
    """The named images; failing those, the recording's voltages reconstructed by default."""
    if name not in recording.signals and name == "eit" and "voltages" in recording.signals:
        recording = Greit().process(recording)
    images = recording.signal(name)
    if images.samples.ndim != 3:
        raise vagus.VagusError(
            f"{name!r} has the shape {images.samples.shape}, and is no series of images."
        )
    return images


class OnImages:
    """For steps that read images, and so also run on a raw file with ``greit``'s defaults."""

    __slots__ = ()
    signal: str

    def needs(self) -> Sequence[str]:
        return () if self.signal == "eit" else (self.signal,)

    def check(self, rates_hz: vagus.Rates) -> Sequence[str]:
        if self.signal in rates_hz or "voltages" in rates_hz:
            return ()
        held = ", ".join(rates_hz) or "nothing"
        return (
            f"It needs EIT images {self.signal!r} or 'voltages', but the recording has {held}.",
        )
