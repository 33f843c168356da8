"""The feature bank. Importing it registers every part and family."""

from vagus_quality._bank import (  # noqa: F401
    autocorrelation,
    breath,
    cepstrum,
    envelope,
    learned,
    original,
    outline,
    peaks,
    rhythm,
    segmentation,
    shared,
    spectrum,
    texture,
    waveform,
    wavelet,
)
from vagus_quality._bank.lazy import FAMILIES, Sound

__all__ = ["FAMILIES", "Sound"]
