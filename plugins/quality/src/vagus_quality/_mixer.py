"""A simulated cohort for lung sound quality, for which no rated recordings are to be had."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, ClassVar, Literal

import attrs
import numpy as np

import vagus
from vagus import tables
from vagus_quality import _heartsound, _sources
from vagus_quality._noises import NOISES, RATE_HZ, hiss
from vagus_quality._sources import Source, samples_of

if TYPE_CHECKING:
    from vagus_heartsound.conditioning import Array

Noise = Literal["heart", "crying", "talk", "alarm", "rubbing", "hiss"]

SIMULATED = (
    "Simulated data: real lung sounds mixed with noise. The quality level is the mixture's "
    "signal-to-noise ratio, and no listener has rated it."
)


def _in_lung_band(x: Array) -> Array:
    """Scaled to unit power at 200 to 1000 Hz."""
    return np.asarray(
        x
        / (
            _heartsound.conditioning.band_pass(
                x, RATE_HZ, *_heartsound.conditioning.BANDS_HZ["lung"], order=4
            ).std()
            or 1.0
        )
    )


@attrs.frozen
class LungMixtures(vagus.Reader):
    """Simulated: clear lung sounds, mixed with noise at five signal-to-noise ratios.

    ``path`` is a folder that holds the KAUH or ICBHI release or both, and for heart sounds that
    of PhysioNet 2016; or a manifest of your own lung sounds. Each subject gives its clearest
    stretch, and the clearest subjects are used. The label ``quality`` is 1 to 5 by the ratio at
    200 to 1000 Hz. A mixture's subject is that of its lung sound, and no heart sound serves two
    subjects, so splits by subject keep the sources apart. Files of ``noise`` are shared by all.
    """

    subjects: int = vagus.param(50, "The most subjects to use, clearest first.", at_least=2)
    repeats: int = vagus.param(
        2, "Mixtures of each subject at each level.", at_least=1, at_most=100
    )
    length_s: float = vagus.param(10.0, "Length of a mixture.", at_least=3, at_most=60)
    snr_db: tuple[float, ...] = vagus.param(
        (-16.0, -7.0, 2.0, 11.0, 22.0), "The ratio of each level from 1, give or take 2 dB."
    )
    kinds: tuple[Noise, ...] = vagus.param(
        ("heart", "crying", "talk", "alarm", "rubbing", "hiss"),
        "The noises, of which a mixture gets one or two. All but heart are synthesised.",
    )
    noise: Path | None = vagus.param(None, "A sound, or a folder of them, as a further noise.")
    seed: int = vagus.param(0, "Seeds the noises and their choice.", at_least=0)

    citation: ClassVar[str] = (
        "Simulated mixtures, as proposed by Grooby et al. "
        "https://doi.org/10.1109/ACCESS.2022.3144355"
    )

    def __attrs_post_init__(self) -> None:
        if len(self.snr_db) < 2 or not (np.diff(self.snr_db) > 0).all():
            raise vagus.VagusError(f"snr_db must rise from level to level, not {self.snr_db}.")

    def cohort(self) -> vagus.Cohort:
        path = self.existing_path()
        chosen, skipped = self._clearest(_sources.lung_sources(path))
        if len(chosen) < 2:
            raise vagus.VagusError(
                f"{path} holds lung sounds of {self.length_s:g} s of fewer than two subjects. Give "
                "a folder with the KAUH or ICBHI release in it, or a manifest of lung sounds."
                + "".join(f" {reason}" for reason in list(skipped.values())[:1])
            )
        hearts = _sources.heart_sources(path) if "heart" in self.kinds else []
        own = [Source(file) for file in self._own_noises()]
        if not (hearts or own or set(self.kinds) - {"heart"}):
            raise vagus.VagusError("There is no noise to mix in. Give kinds, or a folder as noise.")
        entries = [
            entry
            for at, (source, start_s) in enumerate(chosen)
            for entry in self._mixtures(at, source, start_s, hearts[at :: len(chosen)], own)
        ]
        notes = [SIMULATED]
        if "heart" in self.kinds and not hearts:
            notes.append(f"No heart sounds are mixed in, as {path} holds none of PhysioNet 2016.")
        return vagus.Cohort(entries, skipped=skipped, notes=notes)

    def _own_noises(self) -> list[Path]:
        if self.noise is None or self.noise.is_file():
            return [self.noise] if self.noise else []
        files = self.noise.is_dir() and tables.find_files(
            self.noise, "*.wav", "*.flac", "*.mp3", "*.ogg"
        )
        if not files:
            raise vagus.VagusError(
                f"There is no WAV, FLAC, MP3 or Ogg file of noise at {self.noise}."
            )
        return list(files)

    def _clearest(
        self, sources: Sequence[Source]
    ) -> tuple[list[tuple[Source, float]], dict[str, str]]:
        scored, skipped = [], {}
        for source in sources:
            try:
                scored.append((*_sources.clearest(source, self.length_s), source))
            except (vagus.VagusError, OSError) as error:
                skipped[source.file.name] = str(error)
        chosen: dict[str, tuple[Source, float]] = {}
        heard = set()
        for score, start_s, source in sorted(scored, key=lambda row: -row[0]):
            if score == -np.inf or len(chosen) == self.subjects:
                break
            # KAUH files one sound under two subjects.
            digest = hashlib.sha256(samples_of(source.read()).tobytes()).digest()
            if digest not in heard:
                chosen.setdefault(source.subject, (source, start_s))
            heard.add(digest)
        return list(chosen.values()), skipped

    def _mixtures(
        self, number: int, source: Source, start_s: float, hearts: list[Source], own: list[Source]
    ) -> Iterator[vagus.Entry]:
        rng = np.random.default_rng([self.seed, number])
        recorded = {"heart": hearts, "own": own}
        kinds = [kind for kind in (*self.kinds, "own") if recorded.get(kind, True)]
        for repeat in range(self.repeats if kinds else 0):
            for level, snr_db in enumerate(self.snr_db, 1):
                picked = [str(kind) for kind in rng.permutation(kinds)[: rng.integers(1, 3)]]
                used = [source] + [
                    recorded[kind][rng.integers(len(recorded[kind]))]
                    for kind in picked
                    if kind in recorded
                ]
                yield vagus.Entry(
                    recording=f"simulated-{source.subject}-{repeat * len(self.snr_db) + level}",
                    subject=source.subject,
                    files=tuple(each.file for each in used),
                    labels={"quality": level},
                    covariates={"noise": picked[0]},
                    options={
                        "readers": [each.reader for each in used],
                        "start_s": start_s,
                        "snr_db": snr_db + rng.uniform(-2, 2),
                        "kinds": [kind for kind in picked if kind in NOISES],
                        "seed": int(rng.integers(2**31)),
                    },
                    rates_hz={"audio": RATE_HZ},
                )

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        options, count = entry.options, round(self.length_s * RATE_HZ)
        rng = np.random.default_rng(options["seed"])
        clean, *others = (
            Source(*each).read() for each in zip(entry.files, options["readers"], strict=True)
        )
        lung = samples_of(clean)[round(options["start_s"] * RATE_HZ) :][:count]
        rivals = [NOISES[kind](len(lung), rng) for kind in options["kinds"]]
        for sound in map(samples_of, others):
            rivals.append(np.resize(np.roll(sound, rng.integers(len(sound))), len(lung)))
        noise = np.sum([rng.uniform(0.4, 1) * _in_lung_band(rival) for rival in rivals], axis=0)
        if "hiss" in self.kinds:  # no stethoscope is silent between the bursts
            noise = noise + 10 ** rng.uniform(-2, -0.5) * _in_lung_band(hiss(len(lung), rng))
        mixture = _in_lung_band(lung) + _in_lung_band(noise) * 10 ** (-options["snr_db"] / 20)
        # Another stethoscope's response, lest a model read the level from the colour.
        mixture = _heartsound.conditioning.high_pass(
            mixture, RATE_HZ, 10 ** rng.uniform(0.7, 2.2), order=1
        )
        mixture = _heartsound.conditioning.low_pass(
            mixture, RATE_HZ, rng.uniform(500, 2500), order=1
        )
        return vagus.Recording(
            {"audio": vagus.Signal(0.9 * mixture / np.abs(mixture).max(), RATE_HZ)},
            annotations={
                name: vagus.Events(
                    marks.onset_s - options["start_s"], marks.duration_s, marks.label
                )
                for name, marks in clean.annotations.items()
            },
            meta={"simulated": True},
        )
