"""The extractor ``adventitious``: wheezes, crackles and the shape of breath sound."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial

import attrs
import numpy as np
import scipy

import vagus
from vagus_acoustic._adventitious_tracks import (
    BANDS_HZ,
    BREATH_HZ,
    LONG_S,
    SHORT_S,
    STEP_S,
    Array,
    Tracks,
)

SHORTEST_S = 1.0
SILENCE_S = 0.1
PHASE_SHARE = 0.35  # of a window's frames count as loud, and as many as quiet
MODULATIONS_HZ = ((0.1, 0.5), (0.5, 1), (1, 2), (2, 4), (4, 8), (8, 16))


def by_phase(track: Array, loud: Array, quiet: Array) -> dict[str, float]:
    """A lung's own sounds come with air flow; talk, rubbing and the heart come at any time."""
    return {
        "mean": track.mean(),
        "p90": np.quantile(track, 0.9),
        "loud": track[loud].mean(),
        "contrast": track[loud].mean() - track[quiet].mean(),
    }


def swing(level_db: Array, loud: Array, quiet: Array) -> dict[str, float]:
    """How a level differs between breath phases, and within the loud one."""
    return {
        "contrast_db": level_db[loud].mean() - level_db[quiet].mean(),
        "loud_std_db": level_db[loud].std(),
    }


def modulation(level_db: Array, loud: Array, quiet: Array) -> dict[str, float]:
    """Log power of a level's fluctuation, in octaves of its speed."""
    size = max(len(level_db), 512)
    tapered = (level_db - level_db.mean()) * scipy.signal.windows.tukey(len(level_db), 0.2)
    power = np.abs(scipy.fft.rfft(tapered, size)) ** 2 / (len(level_db) * size)
    edges = np.searchsorted(scipy.fft.rfftfreq(size, STEP_S), MODULATIONS_HZ)
    return {
        f"to_{top_hz:g}hz".replace(".", "p"): np.log(power[first:stop].sum() + 1e-12)
        for (_, top_hz), (first, stop) in zip(MODULATIONS_HZ, edges, strict=True)
    }


def _tilt(tracks: Tracks, band_hz: tuple[int, int]) -> Array:
    difference = tracks.level(band_hz) - tracks.level(BREATH_HZ)
    return np.convolve(np.pad(difference, 6, "edge"), np.full(13, 1 / 13), "valid")


Summary = Callable[[Array, Array, Array], dict[str, float]]
FAMILIES: dict[str, tuple[Callable[[Tracks, tuple[int, int]], Array], Summary]] = {
    "wheeze_short_ridge": (partial(Tracks.ridge, frame_s=SHORT_S), by_phase),
    "wheeze_long_ridge": (partial(Tracks.ridge, frame_s=LONG_S), by_phase),
    "wheeze_short_persistence": (partial(Tracks.persistence, frame_s=SHORT_S), by_phase),
    "wheeze_long_persistence": (partial(Tracks.persistence, frame_s=LONG_S), by_phase),
    "crackle_spikiness": (Tracks.spikiness, by_phase),
    "crackle_rate": (Tracks.spike_rate, by_phase),
    "phase_level": (Tracks.level, swing),
    "phase_tilt": (_tilt, swing),
    "modulation": (Tracks.level, modulation),
}


@attrs.frozen
class Adventitious(vagus.Extractor):
    """Wheeze, crackle, breath-phase and modulation measures that ignore the stethoscope's colour.

    The sound is divided by the recording's own usual spectrum, so gain and any fixed filter
    drop out, as long as the device's noise stays below the breath. Each measure is taken in
    the bands ``low`` (100 to 250 Hz), ``mid`` (to 500) and ``high`` (to 1000), and is named as in
    ``audio_wheeze_long_ridge_low_p90``. ``loud`` is the mean over the 35% of a window with the
    most breath sound, and ``contrast`` that less the mean over the quietest 35%. Speech, crying
    and coughs also raise the wheeze measures, and a tone that never stops counts as hum.
    A window needs ``shortest_s`` of sound, and half of it free of gaps and digital silence.
    """

    signal: str = vagus.param("audio", "The lung sound, sampled above 2000 Hz.")
    shortest_s: float = vagus.param(
        SHORTEST_S,
        "A shorter window has missing values. Lower it where each row is one breath event.",
        at_least=0.1,
    )

    def check(self, rates_hz: vagus.Rates) -> Iterable[str]:
        rate_hz = rates_hz.get(self.signal)
        if rate_hz is not None and rate_hz <= 2000:
            yield (
                f"adventitious listens up to 1000 Hz, which {self.signal!r} at {rate_hz:g} Hz "
                "cannot hold. Use a rate above 2000 Hz, such as 4000."
            )

    def columns(self) -> Sequence[str]:
        return [column for names in self._names().values() for column in names]

    def extract(
        self, recording: vagus.Recording, windows: vagus.Windows, columns: Sequence[str]
    ) -> Mapping[str, Array]:
        sound = recording.signal(self.signal)
        if sound.samples.ndim != 1:
            raise vagus.VagusError(f"adventitious takes one channel, but {self.signal!r} has more.")
        runs = _sounding_runs(sound)
        made = {column: np.full(len(windows), np.nan) for column in columns}
        if not runs:
            return made
        parts = [Tracks(sound.samples[run].astype(float), sound.rate_hz) for run in runs]
        starts_s = [sound.start_s + run.start / sound.rate_hz for run in runs]
        times_s = np.concatenate([s + p.times_s for s, p in zip(starts_s, parts, strict=True)])
        breath = np.concatenate([part.breath for part in parts])
        phases = _phases(breath, times_s, windows, self.shortest_s)
        for (family, band), names in self._names().items():
            if made.keys().isdisjoint(names):
                continue
            measure, summarise = FAMILIES[family]
            track = np.concatenate([measure(part, BANDS_HZ[band]) for part in parts], dtype=float)
            for row, (frames, loud, quiet) in phases.items():
                values = summarise(track[frames], loud, quiet).values()
                for name, value in zip(names, values, strict=True):
                    if name in made:
                        made[name][row] = value
        return made

    def _names(self) -> dict[tuple[str, str], list[str]]:
        sample = np.arange(2.0), np.array([1]), np.array([0])
        return {
            (family, band): [f"{self.signal}_{family}_{band}_{name}" for name in summary(*sample)]
            for family, (_, summary) in FAMILIES.items()
            for band in BANDS_HZ
        }


def _phases(
    breath: Array, times_s: Array, windows: vagus.Windows, shortest_s: float
) -> dict[int, tuple[slice, Array, Array]]:
    """For each window with enough sound: its frames, and the loud and quiet ones among them."""
    phases = {}
    bounds = np.searchsorted(times_s, np.column_stack([windows.start_s, windows.end_s]))
    for row, (first, stop) in enumerate(bounds):
        if (stop - first + 1) * STEP_S >= max(shortest_s, windows.length_s[row] / 2):
            order = np.argsort(breath[first:stop], kind="stable")
            count = round(PHASE_SHARE * len(order))
            phases[row] = slice(first, stop), order[-count:], order[:count]
    return phases


def _sounding_runs(sound: vagus.Signal) -> list[slice]:
    """Valid runs of a second or more, cut at digital silence."""
    changes = np.flatnonzero(sound.samples[1:] != sound.samples[:-1]) + 1
    edges_s = sound.start_s + np.concatenate([[0], changes, [len(sound)]]) / sound.rate_hz
    still = np.flatnonzero(np.diff(edges_s) >= SILENCE_S)
    runs = sound.with_invalid(zip(edges_s[still], edges_s[still + 1], strict=True)).valid_runs()
    return [run for run in runs if run.stop - run.start >= SHORTEST_S * sound.rate_hz]
