"""The step that computes the bank."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, Literal, get_args

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_quality._catalogue import FOREIGN, family_of

Family = Literal[
    "waveform",
    "wavelet",
    "pitch",
    "autocorrelation",
    "spectrum",
    "cepstrum",
    "envelope",
    "segmentation",
    "peaks",
    "rhythm",
    "outline",
    "breath",
    "screen",
    "original",
    "texture",
    "learned",
]

# Recipes that name no family must keep their columns, so these are given only when named.
_ON_REQUEST = ("original", "texture", "learned")

SHORTEST_S = 2.0
_LONGEST_S = 30.0
_SLACK = 1.15  # a window this little longer than a piece is not worth a second one


@attrs.frozen
class SoundQuality(vagus.Extractor):
    """The features of Grooby et al. for heart and lung sound quality, and seven added families.

    A column is named by signal, family and feature, as ``audio_spectrum_centroid_hz``. Only the
    columns asked for are computed, with what they need. None depends on gain.

    The additions are ``rhythm``, ``outline``, ``breath`` and ``screen``. ``screen_foreign`` is 1
    for silence, steady noise, speech, a window that is mostly muted, and anything under 2 s. A
    window with gaps is judged by its longest valid stretch, and one of over 30 s by the median of
    equal pieces.

    Three more are given only when ``families`` names them. ``original`` measures clipping, tones,
    sound above 1 kHz and the marks of a filter on the samples as recorded, whatever
    ``max_rate_hz`` is. ``texture`` follows the loudness of eight bands, and ``learned`` is the
    certainty of the convolution segmenter.
    """

    signal: str = vagus.param("audio", "The sound to read.")
    families: tuple[Family, ...] | None = vagus.param(
        None, "The families to offer; by default all but original, texture and learned."
    )
    preset: Literal["any", "newborn", "child", "adult"] = vagus.param(
        "any", "The range of heart and breathing rates sought. The paper's is newborn."
    )
    max_rate_hz: Literal[2000, 4000] = vagus.param(
        4000, "2000 ignores all above 1 kHz, so that a model fitted at 2 kHz suits any file."
    )
    piece_s: float | None = vagus.param(
        None,
        "Judge a longer window by the median of pieces so long, lest its own length show.",
        at_least=3,
    )

    citation: ClassVar[str] = (
        "Grooby et al., Real-time multi-level neonatal heart and lung sound quality assessment for "
        "telehealth applications, https://doi.org/10.1109/ACCESS.2022.3144355"
    )

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        if (rates_hz[self.signal] or 0) < 1000:
            yield f"sound-quality needs a sound of 1000 Hz or more, which {self.signal!r} is not."

    def columns(self) -> Sequence[str]:
        usual = (family for family in get_args(Family) if family not in _ON_REQUEST)
        starts = tuple(f"{family}_" for family in self.families or usual)
        return [f"{self.signal}_{name}" for name in family_of() if name.startswith(starts)]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, NDArray[np.float64]]:
        from vagus_heartsound.conditioning import mono

        sound = mono(recording, self.signal)
        names = [column.removeprefix(f"{self.signal}_") for column in columns]
        filtered = "band_pass_hz" in recording.meta
        table = np.full((len(windows), len(names)), np.nan)
        for row, samples in zip(table, windows.cut(sound), strict=True):
            stretches = [samples[run] for run in sound.with_samples(samples).valid_runs()]
            x = max(stretches, key=len, default=samples[:0]).astype(float)
            pieces = self._pieces(x, sound.rate_hz)
            values = np.array(
                [self._measure(each, sound.rate_hz, names, filtered) for each in pieces]
            )
            known = np.isfinite(values).any(axis=0)
            row[known] = values[0, known] if len(pieces) == 1 else np.nanmedian(values[:, known], 0)
        return dict(zip(columns, table.T, strict=True))

    def _pieces(self, x: NDArray[np.float64], rate_hz: float) -> list[NDArray[np.float64]]:
        if self.piece_s is None:
            return np.array_split(x, max(1, math.ceil(len(x) / rate_hz / _LONGEST_S)))
        length = round(self.piece_s * rate_hz)
        if len(x) <= _SLACK * length:
            return [x]
        firsts = np.linspace(0, len(x) - length, math.ceil(len(x) / length)).astype(int)
        return [x[first : first + length] for first in firsts]

    def _measure(
        self, x: NDArray[np.float64], rate_hz: float, names: Sequence[str], filtered: bool
    ) -> list[float]:
        from vagus_heartsound.conditioning import is_flat
        from vagus_quality._bank import Sound
        from vagus_quality._bank.lazy import feature_name

        if len(x) < round(SHORTEST_S * rate_hz) or is_flat(x):
            return [1.0 if name == FOREIGN else np.nan for name in names]
        sound = Sound(x, rate_hz, self.preset, self.max_rate_hz, filtered)
        with np.errstate(all="ignore"):
            found = {
                feature_name(family, key): float(value)
                for family in dict.fromkeys(family_of()[name] for name in names)
                for key, value in sound[family].items()
            }
        return [found[name] if math.isfinite(found.get(name, np.nan)) else np.nan for name in names]
