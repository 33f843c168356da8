"""Where breathing is heard, by networks that learned from the breaths that physicians marked."""

from __future__ import annotations

import functools
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import ClassVar, Literal

import attrs
import numpy as np
import scipy

import vagus
from vagus_heartsound._dilated import Stack
from vagus_heartsound._step import SoundStep, stretches
from vagus_heartsound.conditioning import Array, checksum, resample, spectrogram

FORMAT = 1
FRAME_HZ = 25
BAND_EDGES = np.array([3, 5, 7, 9, 11, 13, 16, 19, 22, 26, 30, 35, 40, 46, 52, 60])
"""In bins of 15.6 Hz, so from 47 to 940 Hz."""

BANDS = len(BAND_EDGES) - 1
STACK = Stack("breath", 2 * BANDS, 24, (1, 2, 4, 8, 16, 32), 2)
OUTPUTS = ("breath_heard", "breath_clear")

_SHORTEST_S = 2.0
_PIECE_S = 20


def band_powers(x: Array, rate_hz: float) -> Array:
    """Power as frame by band, with a mean of 1. The sound must not be constant."""
    sound = (x - x.mean()) / np.ptp(x)  # the resampler's rounding would otherwise follow the gain
    power = spectrogram(resample(sound, rate_hz, 2000), 128, 1000 // FRAME_HZ)
    bands = np.add.reduceat(power[: len(power) // 2 * 2, : BAND_EDGES[-1]], BAND_EDGES[:-1], axis=1)
    bands = bands[::2] + bands[1::2]
    return np.asarray(bands / (bands.mean() or 1.0), dtype=np.float32)


def inputs(bands: Array) -> Array:
    """Each band's level against its own median, and against that of all bands.

    The last two axes are time and band.
    """
    usual = np.median(bands.sum(axis=-1, keepdims=True), axis=-2, keepdims=True)
    level = np.log(bands / (usual + 1e-6) + 1e-6)
    contrast = level - np.median(level, axis=-2, keepdims=True)
    return np.concatenate([contrast / 1.5, (level + 5) / 4], axis=-1).clip(-4, 4)


@attrs.frozen(eq=False)
class Detector:
    """A network for each fold, and for each training sound the one that never heard its subject."""

    networks: Sequence[Mapping[str, Array]]
    held_out_by: Mapping[int, int]


@functools.cache
def _shipped(name: str) -> Detector:
    # Saved models name these weights and do not hold them, so the file may never change.
    return read_detector(Path(__file__).with_name(f"breaths-{name}.npz"))


def read_detector(path: Path) -> Detector:
    """Read what ``vagus fit-breath-detector`` wrote."""
    try:
        with np.load(path, allow_pickle=False) as stored:
            if sum(member.file_size for member in stored.zip.infolist()) > 20_000_000:
                raise ValueError("it holds more than 20 MB")
            if stored["format"] > FORMAT:
                raise ValueError("its format is of a later version of vagus-heartsound")
            arrays = {name: stored[name].astype(float) for name in STACK.shapes}
            held_out_by = dict(stored["held_out_by"].tolist())
        count = len(arrays["breath_first"])
        for name, shape in STACK.shapes.items():
            if arrays[name].shape != (count, *shape) or not np.isfinite(arrays[name]).all():
                raise ValueError(f"{name} is not {(count, *shape)} finite numbers")
        if not count or not set(held_out_by.values()) <= set(range(count)):
            raise ValueError("it lacks a network")
    except Exception as error:  # a damaged archive fails in a dozen ways
        raise vagus.VagusError(
            f"{path} holds no breath detector ({error}). Make one with vagus fit-breath-detector."
        ) from None
    networks = [{name: each[at] for name, each in arrays.items()} for at in range(count)]
    return Detector(networks, held_out_by)


@attrs.frozen
class BreathDetection(SoundStep):
    """Adds the signals ``breath_heard`` and ``breath_clear``, two probabilities every 40 ms.

    The first is that a physician would mark the moment as part of a breath. The second is that
    the 5 s around it come from a recording of acceptable quality. Gain does not matter.
    Gaps, silence and stretches under 2 s have neither.

    There is a network for each fold of the training subjects, and a new sound gets their mean. A
    training recording gets the one that never heard its subject. It is known by its samples, so
    put this step first, or by the fact ``original_crc32`` that the reader of a copy gives.
    """

    weights: Literal["sprsound-1"] | Path = vagus.param(
        "sprsound-1", "The shipped networks, or a file from vagus fit-breath-detector."
    )

    citation: ClassVar[str] = (
        "Fitted on SPRSound, Zhang et al. 2022, https://doi.org/10.1109/TBCAS.2022.3204910"
    )
    least_rate_hz: ClassVar[float] = 2000

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return dict.fromkeys(OUTPUTS, FRAME_HZ)

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound, own = self.sound(recording), isinstance(self.weights, Path)
        detector = read_detector(Path(self.weights)) if own else _shipped(self.weights)
        networks = detector.networks
        known = recording.meta.get("original_crc32") or checksum(sound)
        if known in detector.held_out_by:
            networks = [networks[detector.held_out_by[known]]]
            recording = recording.with_note(
                "The breath detector was fitted on this recording, so only its network that never "
                "heard this subject was used."
            )
        odds = np.full((max(1, int(sound.duration_s * FRAME_HZ)), len(OUTPUTS)), np.nan)
        for start_s, x in stretches(sound, _SHORTEST_S):
            bands = band_powers(x, sound.rate_hz)
            pieces = np.array_split(bands, -(-len(bands) // (_PIECE_S * FRAME_HZ)))
            seen = np.vstack([inputs(piece) for piece in pieces])
            place = odds[round((start_s - sound.start_s) * FRAME_HZ) :][: len(seen)]
            place[:] = np.mean([STACK.scores(seen, each) for each in networks], 0)[: len(place)]
        return recording.with_signals(
            {
                name: vagus.Signal(
                    scipy.special.expit(each), FRAME_HZ, "probability", sound.start_s
                )
                for name, each in zip(OUTPUTS, odds.T, strict=True)
            }
        )


@attrs.frozen
class BreathEvidence(vagus.Extractor):
    """How plainly ``breath-detection`` hears breathing in each window, on logarithmic scales.

    The columns are means and a quantile, which unlike a count do not grow with the length.
    """

    def needs(self) -> Sequence[str]:
        return OUTPUTS

    def columns(self) -> Sequence[str]:
        return ["breath_heard_mean", "breath_heard_top", "breath_clear_mean"]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        table = np.full((len(windows), 3), np.nan)
        cuts = (windows.cut(recording.signal(name)) for name in OUTPUTS)
        for row, *both in zip(table, *cuts, strict=True):
            heard, clear = (each[np.isfinite(each)].clip(1e-6, 1 - 1e-6) for each in both)
            if len(heard) and len(clear):
                top = scipy.special.logit(np.quantile(heard, 0.9))
                row[:] = np.log(heard.mean()), top, scipy.special.logit(clear).mean()
        return dict(zip(self.columns(), table.T, strict=True))
