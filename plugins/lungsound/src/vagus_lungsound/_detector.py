"""The preprocessor ``lung-sound-events``."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import scipy
from numpy.typing import NDArray

import vagus
from vagus_lungsound._frontend import LOWEST_RATE_HZ, SHORTEST_S, picture
from vagus_lungsound._network import OUTPUT_HZ, OUTPUTS, Network, logits
from vagus_lungsound._weights import read_weights, sound_digest

EVENTS = "lung_sounds"
HELD_OUT = (
    "The detector was fitted on this recording, so only its network that never heard this "
    "subject was used."
)
_PIECE_S = 20.0  # each piece has its own usual spectrum, as each training recording had
_DROPOUT_S = 0.25
_SHORTEST_EVENT_S = 0.15  # about the shortest that physicians marked
_SMOOTHING = 3


@attrs.frozen
class LungSoundEvents(vagus.Preprocessor):
    """Finds wheezes and crackles with small networks fitted on children's marked breaths.

    It adds the signals ``wheeze``, ``crackle`` and ``breath``, a probability every 64 ms, and the
    events ``lung_sounds``, labelled wheeze or crackle, whose value is their mean probability.
    Rhonchi and stridor count as wheeze. An event is a stretch of a breath, not a single crackle.
    Training saw abnormal breaths more often than they occur, so the probabilities run high.
    Gain does not matter. Gaps and dropouts have no probability and no events.

    There is a network for each fold of the training subjects, and a new sound gets their mean.
    A training recording is known by its exact samples, and gets the one network that never
    heard its subject. So put this step first, and when studying SPRSound add the audit
    ``detector-leaks``, which finds the recordings that slip past.
    """

    citation = (
        "Fitted on SPRSound: Zhang et al., IEEE Trans. Biomed. Circuits Syst. 16(5), 2022, "
        "https://doi.org/10.1109/TBCAS.2022.3204910"
    )

    signal: str = vagus.param("audio", "The lung sound: 3 s or more, at 2,500 Hz or more.")
    weights: Literal["sprsound-1"] | Path = vagus.param(
        "sprsound-1", "The shipped networks, or a file from `vagus fit-lung-sounds`."
    )
    threshold: float = vagus.param(
        0.75, "The probability from which a stretch is an event.", above=0, at_most=1
    )

    def check(self, rates_hz: vagus.Rates) -> Iterator[str]:
        rate_hz = rates_hz[self.signal]
        if rate_hz is None:
            yield f"{self.signal!r} is a set of events. Set `signal` to a sound."
        elif rate_hz < LOWEST_RATE_HZ:
            yield (
                f"a rate of {rate_hz:g} Hz is too low for wheezes and crackles. Record at "
                f"{LOWEST_RATE_HZ:,} Hz or more; resampling cannot bring back what is missing."
            )

    def provides(self, rates_hz: vagus.Rates) -> vagus.Rates:
        return {**dict.fromkeys(OUTPUTS, OUTPUT_HZ), EVENTS: None}

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        sound, weights = recording.signal(self.signal), read_weights(self.weights)
        for fault in self.check(recording.rates_hz):
            raise vagus.VagusError(fault)
        if sound.samples.ndim != 1:
            raise vagus.VagusError(f"{self.signal!r} is not a sound of one channel.")
        if sound.duration_s < SHORTEST_S:
            raise vagus.VagusError(
                f"the sound lasts {sound.duration_s:.2g} s, which is too short. It takes "
                f"{SHORTEST_S:g} s or more, and best several breaths."
            )
        networks = weights.networks
        if (fold := weights.sounds.get(sound_digest(sound))) is not None:
            networks, recording = [networks[fold]], recording.with_note(HELD_OUT)
        tracks = _probabilities(sound, networks)
        if np.isnan(tracks).all():
            raise vagus.VagusError(
                f"the recording is silent, or has under {SHORTEST_S:g} s of sound between its gaps."
            )
        signals = {
            name: vagus.Signal(track, OUTPUT_HZ, "probability", sound.start_s)
            for name, track in zip(OUTPUTS, tracks.T, strict=True)
        }
        return recording.with_signals(signals).with_events({EVENTS: self._events(signals)})

    def _events(self, signals: dict[str, vagus.Signal]) -> vagus.Events:
        found = []
        for name in OUTPUTS[:2]:
            track = signals[name]
            smooth = np.convolve(track.samples, np.ones(_SMOOTHING) / _SMOOTHING, "same")
            above = track.with_samples(np.where(smooth >= self.threshold, smooth, np.nan))
            for run in above.valid_runs():
                if (duration_s := (run.stop - run.start) / OUTPUT_HZ) >= _SHORTEST_EVENT_S:
                    onset_s = round(track.start_s + run.start / OUTPUT_HZ, 6)
                    found.append((onset_s, duration_s, name, smooth[run].mean()))
        return vagus.Events(*zip(*found, strict=True))


def _probabilities(sound: vagus.Signal, networks: Sequence[Network]) -> NDArray[np.float64]:
    """Frames by outputs; NaN where there is no sound."""
    dead = _dead(sound)
    edges = np.rint(np.arange(int(sound.duration_s * OUTPUT_HZ) + 1) * sound.rate_hz / OUTPUT_HZ)
    edges = edges.astype(int).clip(max=len(sound))
    live = ~np.logical_or.reduceat(dead[: edges[-1]], edges[:-1])
    tracks = np.full((len(live), len(OUTPUTS)), np.nan)
    if not live.any():
        return tracks
    # Silence at either end is left out, so that padding a recording changes nothing.
    start, end = live.argmax(), len(live) - live[::-1].argmax()
    count = math.ceil((end - start) / OUTPUT_HZ / _PIECE_S)
    for first, stop in itertools.pairwise(np.linspace(start, end, count + 1).astype(int)):
        if (live[first:stop].sum() + 1) / OUTPUT_HZ >= SHORTEST_S:
            part = slice(edges[first], edges[stop])
            samples = sound.samples[part]
            samples = np.where(dead[part], 0, samples - samples[~dead[part]].mean())
            drawn = picture(samples, sound.rate_hz)
            mean = np.mean([logits(network, drawn) for network in networks], axis=0)
            tracks[first:stop] = scipy.special.expit(mean[: stop - first])
    # The edge of a dropout is a click, which would pass for a crackle.
    tracks[scipy.ndimage.binary_dilation(~live, iterations=2)] = np.nan
    return tracks


def _dead(sound: vagus.Signal) -> NDArray[np.bool_]:
    """Which samples are invalid, or in a long stretch that never changes."""
    changes = np.flatnonzero(sound.samples[1:] != sound.samples[:-1]) + 1
    lengths = np.diff(changes, prepend=0, append=len(sound))
    return np.repeat(lengths >= _DROPOUT_S * sound.rate_hz, lengths) | ~sound.valid
