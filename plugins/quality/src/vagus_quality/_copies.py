"""Rated recordings, with copies of them as a stethoscope's filter or a loud room would give."""

from __future__ import annotations

import zlib
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import attrs
import numpy as np

import vagus
from vagus_quality import _heartsound
from vagus_quality._noises import LOUD_NOISES, RATE_HZ

if TYPE_CHECKING:
    from vagus_heartsound.conditioning import Array

# Ranges of the lower and upper edges of electronic stethoscopes' bell and diaphragm filters.
_EDGES_HZ = {"heart": ((20, 100), (180, 600)), "lung": ((50, 200), (450, 1000))}
_FLAG_LEVELS = {"poor": 1, "acceptable": 4}
_NOISE_DB = (0, 25)
_DROWNED_DB = 10


@attrs.frozen
class QualityCopies(vagus.Reader):
    """Other readers' recordings, each with band-passed copies and copies in loud noise.

    A filtered copy keeps the ratings of its original. The first has the paper's band, 50 to 250 Hz
    or 200 to 1000 Hz, and the others random bands; with ``filtered`` under 1, half have each.
    A noisy copy is simulated: synthesised crying,
    talk, rubbing, an alarm or a band of noise, 0 to 25 dB above the sound. Its ``quality`` is at
    most 2, and 1 from 10 dB. A recording with only a ``quality_flag`` gets 1 if poor and 4 if
    acceptable. Copies share their original's subject, and the covariate ``form`` tells them apart.
    """

    readers: tuple[str, ...] = vagus.param(
        ("physionet2016",), "The readers of the originals. Each takes its own subfolder, if any."
    )
    organ: Literal["heart", "lung"] = vagus.param("heart", "Whose band the filters pass.")
    filtered: float = vagus.param(
        1.0, "Filtered copies of a recording, on average.", at_least=0, at_most=20
    )
    noisy: float = vagus.param(
        0.0, "Noisy copies of a recording, on average.", at_least=0, at_most=20
    )
    seed: int = vagus.param(0, "Seeds the bands and the noises.", at_least=0)

    citation: ClassVar[str] = (
        "Band-passed copies, as in Grooby et al. https://doi.org/10.1109/ACCESS.2022.3144355"
    )

    def cohort(self) -> vagus.Cohort:
        path, entries = self.existing_path(), list[vagus.Entry]()
        skipped, notes = dict[str, str](), list[str]()
        for name in self.readers:
            reader = vagus.make_step(name, path=path / name if (path / name).is_dir() else path)
            listed = reader.cohort()
            entries += [each for entry in listed.entries for each in self._forms(reader, entry)]
            skipped |= listed.skipped
            notes += listed.notes
            if any(entry.subject is None for entry in listed.entries):
                notes.append(
                    f"{name} has no subject ids. A recording and its copies stay on one side of a "
                    "fold, but a person may be on both."
                )
        if self.noisy:
            notes.append("The noisy copies are simulated, and no listener has rated them.")
        return vagus.Cohort(entries, skipped=skipped, notes=notes)

    def _forms(self, reader: vagus.Reader, entry: vagus.Entry) -> Iterator[vagus.Entry]:
        rng = np.random.default_rng([self.seed, zlib.crc32(entry.recording.encode())])
        labels = dict(entry.labels)
        if "quality" not in labels and labels.get("quality_flag") in _FLAG_LEVELS:
            labels["quality"] = _FLAG_LEVELS[labels["quality_flag"]]

        def form(name: str, ending: str, labels: Mapping[str, Any], **options: Any) -> vagus.Entry:
            return vagus.Entry(
                recording=entry.recording + ending,
                subject=entry.subject or entry.recording,
                labels=labels,
                covariates={**entry.covariates, "form": name},
                options=options,
                rates_hz=entry.rates_hz,
                parts=((reader, entry),),
            )

        yield form("original", "", labels)
        for number in range(1, 1 + int(self.filtered + rng.random())):
            band_hz = [rng.uniform(*edge) for edge in _EDGES_HZ[self.organ]]
            if papers := number == 1 and (self.filtered >= 1 or rng.random() < 0.5):
                band_hz = list(_heartsound.conditioning.BANDS_HZ[self.organ])
            order = 2 if papers else int(rng.choice([1, 2, 4]))
            yield form("filtered", f"-filtered{number}", labels, band_hz=band_hz, order=order)
        level = labels.get("quality")
        for number in range(1, 1 + int(self.noisy + rng.random()) if level else 0):
            noise_db = rng.uniform(*_NOISE_DB)
            yield form(
                "noisy",
                f"-noisy{number}",
                {"quality": min(float(level or 1), 1 if noise_db >= _DROWNED_DB else 2)},
                noise=str(rng.choice(list(LOUD_NOISES))),
                noise_db=noise_db,
                seed=int(rng.integers(2**31)),
            )

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        recording, options = vagus.Reader.load(self, entry), entry.options
        if not options:
            return recording
        sound = _heartsound.conditioning.mono(recording, "audio")
        change = _filtered if "band_hz" in options else _in_noise
        changed = sound.map_valid(lambda x: change(x.astype(float), sound.rate_hz, options), 64)
        facts = {"band_pass_hz": options["band_hz"]} if "band_hz" in options else {}
        crc32 = _heartsound.conditioning.checksum(sound)
        return recording.with_signals({"audio": changed}).with_meta(original_crc32=crc32, **facts)


def _filtered(x: Array, rate_hz: float, options: Mapping[str, Any]) -> Array:
    low_hz, high_hz = options["band_hz"]
    return _heartsound.conditioning.band_pass(x, rate_hz, low_hz, high_hz, options["order"])


def _in_noise(x: Array, rate_hz: float, options: Mapping[str, Any]) -> Array:
    conditioning, rng = _heartsound.conditioning, np.random.default_rng(options["seed"])
    noise = LOUD_NOISES[options["noise"]](RATE_HZ + round(len(x) / rate_hz * RATE_HZ), rng)
    noise = conditioning.resample(noise, RATE_HZ, rate_hz)[: len(x)]
    loudness = conditioning.high_pass(x, rate_hz, 25).std() * 10 ** (options["noise_db"] / 20)
    return np.asarray(x + noise * loudness / (noise.std() or 1.0))
