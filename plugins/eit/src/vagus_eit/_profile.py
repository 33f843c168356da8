"""What makes an EIT recording familiar to a saved model: its contact, and its images' swings."""

from __future__ import annotations

import numpy as np

import vagus
from vagus_eit._protocol import CHANNELS, DRIVE, ELECTRODES, RECIPROCAL, SENSE

_FRAMES = 128  # Enough for a few breaths' swing, spread over the recording.
_TINY = 1e-12
# Which of the 208 measurements drive or sense through each electrode.
_USES = np.array(
    [((at - DRIVE) % ELECTRODES < 2) | ((at - SENSE) % ELECTRODES < 2) for at in range(ELECTRODES)]
)


def impedance(recording: vagus.Recording) -> dict[str, tuple[float, float]]:
    """Measure a recording's voltages, in which a loose electrode shows, and its images."""
    found: dict[str, tuple[float, float]] = {}
    for signal in recording.signals.values():
        frames = signal.samples[:: 1 + len(signal) // _FRAMES]
        if frames.shape[1:] == (CHANNELS,):
            mean, swing = np.abs(np.nanmean(frames, axis=0)) + _TINY, np.nanstd(frames, axis=0)
            swing = np.nan_to_num(swing / mean) + _TINY
            apart = np.nan_to_num(np.abs(np.log(mean / mean[RECIPROCAL])), nan=1.0)
            by_electrode = np.log(swing / np.median(swing)) @ _USES.T / _USES.sum(axis=1)
            found |= {
                "EIT: number of bad channels": (len(recording.meta.get("bad_channels", ())), 3.0),
                "EIT: swing of the voltages in dB": (20 * np.log10(np.median(swing)), 2.0),
                "EIT: swing at the noisiest electrode in dB": (8.686 * by_electrode.max(), 1.0),
                "EIT: swing at the quietest electrode in dB": (8.686 * by_electrode.min(), 1.0),
                "EIT: reciprocity error at the worst electrode in %": (
                    100 * (apart @ _USES.T / _USES.sum(axis=1)).max(),
                    3.0,
                ),
            }
        elif frames.shape[1:] == (32, 32) and np.isfinite(frames).any():
            swing = np.nan_to_num(np.nanstd(frames, axis=0)) + _TINY
            share, whole = swing / swing.sum(), np.nanstd(np.nansum(frames, axis=(1, 2)))
            found |= {
                "EIT: swing of the images in dB": (20 * np.log10(swing.mean()), 2.0),
                "EIT: share of the swing in the left half of the image": (
                    share[:, :16].sum(),
                    0.03,
                ),
                "EIT: share of the swing in the upper half of the image": (share[:16].sum(), 0.03),
                "EIT: share of the swing that is in step": (whole / swing.sum(), 0.05),
            }
    return {name: (float(value), least) for name, (value, least) in found.items()}
