"""The reader of EDF, EDF+ and BDF."""

import re
from collections.abc import Iterator, Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus
from vagus import tables
from vagus_polysomnography import _edf_format as edf
from vagus_polysomnography._channels import ChannelReader, distinct
from vagus_polysomnography._folders import find
from vagus_polysomnography._stages import EPOCH_S, hypnogram, stage_named

MAX_GAP_SAMPLES = 250_000_000


def sorted_annotations(
    texts: Sequence[tuple[float, float, str]], source: str
) -> dict[str, vagus.Events]:
    """Part annotations into ``stage`` and ``note``.

    A bare number or letter, or a word such as "Light", is a stage only if it lasts whole epochs.
    """
    stages, notes = [], []
    for onset_s, duration_s, text in texts:
        named = re.search("stage", text, re.IGNORECASE) is not None
        if (stage := stage_named(text)) and (named or (duration_s and not duration_s % EPOCH_S)):
            stages.append((onset_s, duration_s, stage))
        else:
            notes.append((onset_s, duration_s, text))
    found = {"note": vagus.Events(*zip(*notes, strict=True))} if notes else {}
    if stages:
        onsets, durations, labels = zip(*stages, strict=True)
        found["stage"] = hypnogram(onsets, [each or EPOCH_S for each in durations], labels, source)
    return found


def _placed(rows: NDArray[Any], onsets_s: NDArray[np.float64], rate_hz: float) -> NDArray[Any]:
    """Lay records out by their onsets, with invalid samples between."""
    firsts = np.rint(onsets_s * rate_hz).astype(np.int64)
    samples = np.full(firsts.max() + rows.shape[1], np.nan, rows.dtype)
    for first, row in zip(firsts[::-1], rows[::-1], strict=True):  # the earlier of a repeat wins
        samples[first : first + len(row)] = row
    return samples


@attrs.frozen
class Edf(ChannelReader):
    """EDF, EDF+ and BDF: only the channels asked for, each at its own rate.

    Time zero is the first sample. Gaps in a discontinuous file are invalid samples. Stages among
    the annotations become the annotation ``stage``, and the others ``note``. A folder is a cohort
    of its files, without subjects.
    """

    citation = (
        "Kemp et al. 1992, Electroencephalogr. Clin. Neurophysiol. 82(5), "
        "https://doi.org/10.1016/0013-4694(92)90009-7; Kemp and Olivan 2003, Clin. Neurophysiol. "
        "114(9), https://doi.org/10.1016/S1388-2457(03)00123-8"
    )

    @classmethod
    def recognises(cls, file: Path) -> int:
        if file.is_dir():
            endings = [each.suffix.lower() for each in tables.find_files(file)]
            return int(sum(each in (".edf", ".bdf", ".rec") for each in endings) > len(endings) / 2)
        with file.open("rb") as stream:
            return 2 if stream.read(8).startswith(edf.MAGIC) else 1

    def cohort(self) -> vagus.Cohort:
        entries: list[vagus.Entry] = []
        skipped = {}
        path = self.existing_path()
        if path.is_file():
            return vagus.Cohort(self.entries_in(path))
        files = find(path, r"(.+)\.[eb]df")
        # Older systems name EDF files .rec, as do programs that have nothing to do with it.
        older = find(path, r"(.+)\.rec")
        files |= {
            n: file for n, file in older.items() if n not in files and self.recognises(file) > 1
        }
        for name, file in files.items():
            try:
                entries += self.entries_in(file)
            except vagus.VagusError as error:
                skipped[name] = str(error)
        return vagus.Cohort(entries, skipped=skipped)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        if file.is_dir():
            return attrs.evolve(self, path=file).cohort().entries
        header = edf.read_header(file)
        rates = {name: c.samples / header.record_s for name, c in self._pick(header).items()}
        annotated = any(channel.is_annotations for channel in header.channels)
        entry = vagus.Entry(
            recording=file.stem,
            files=(file,),
            rates_hz=rates,
            annotations=("stage", "note") if annotated else (),
        )
        return [entry]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        header = edf.read_header(file := entry.files[0])
        picked = self._pick(header)
        lists = [channel for channel in header.channels if channel.is_annotations]
        raw = edf.read_bytes(header, [*picked.values(), *lists])
        raw_lists = raw[len(picked) :]
        onsets_s = np.zeros(1)
        if picked and lists and header.records and header.discontinuous:
            onsets_s = edf.record_onsets(raw_lists[0], file)
        elif picked and lists and header.records and raw_lists[0][0, :1].tobytes() == b"+":
            onsets_s = edf.record_onsets(raw_lists[0][:1], file)
        zero_s = float(onsets_s.min())
        total_hz = sum(channel.samples / header.record_s for channel in picked.values())
        gaps_s = onsets_s.max() - zero_s - header.records * header.record_s
        if gaps_s * total_hz > MAX_GAP_SAMPLES or abs(zero_s) > 1e9:
            raise vagus.VagusError(
                f"The records of {file.name} reach to {onsets_s.max():g} s, with gaps of over "
                f"{MAX_GAP_SAMPLES:,} samples. Ask for fewer channels, or split the file."
            )
        signals = {}
        for (name, channel), own in zip(picked.items(), raw, strict=False):
            rate_hz = channel.samples / header.record_s
            rows = edf.physical(own, channel, header.sample_bytes)
            samples = _placed(rows, onsets_s - zero_s, rate_hz) if len(onsets_s) > 1 else rows
            unit = self.unit(name, channel.unit if channel.gain else None)
            signals[name] = vagus.Signal(samples.ravel(), rate_hz, unit)
        texts = [
            (onset_s - zero_s, duration_s, text)
            for own in raw_lists
            for onset_s, duration_s, text in edf.timed_texts(own)
        ]
        start = header.start and header.start + timedelta(seconds=zero_s)
        return vagus.Recording(
            signals,
            annotations=sorted_annotations(texts, file.name),
            meta={"start_time": start.isoformat()} if start else {},
            notes=tuple(_notes(header, picked, onsets_s)),
        )

    def _pick(self, header: edf.Header) -> dict[str, edf.Channel]:
        ordinary = [each for each in header.channels if each.samples and not each.is_annotations]
        if not ordinary:  # a hypnogram, to which a recipe's channels do not apply
            return {}
        chosen = self.chosen(distinct([channel.label for channel in ordinary]), header.file)
        return {name: ordinary[position] for name, position in chosen.items()}


def _notes(
    header: edf.Header, picked: dict[str, edf.Channel], onsets_s: NDArray[np.float64]
) -> Iterator[str]:
    if header.records < header.declared:
        yield f"The file is cut short: it holds {header.records} of {header.declared} records."
    if not header.records:
        yield "The file holds no data records."
    steps_s = np.diff(onsets_s)
    if (steps_s < header.record_s - 1e-3).any():
        yield "Records overlap or run backwards; they were sorted, and repeats dropped."
    if (steps_s > header.record_s + 1e-3).any():
        yield "The recording is discontinuous; its gaps are invalid samples."
    for name, channel in picked.items():
        if channel.gain is None:
            yield f"{name!r} has no valid calibration, so its samples are raw counts."
