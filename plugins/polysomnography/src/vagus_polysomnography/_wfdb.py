"""The reader of WFDB records."""

import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import vagus
from vagus import tables
from vagus_polysomnography._channels import ChannelReader, distinct
from vagus_polysomnography._folders import find
from vagus_polysomnography._stages import EPOCH_S, STAGE_OF, hypnogram, plain, stage_named
from vagus_polysomnography._wfdb_format import BEATS, Header, read_header, read_marks

BEAT_ENDINGS = (".ecg", ".atr", ".qrsc", ".qrs", ".wqrs", ".sqrs")
_FLAC = ("508", "516", "524")


def _samples(header: Header, folder: Path, positions: list[int]) -> list[Any]:
    """Have ``wfdb`` decode signals, from a copy of the header without its date."""
    import wfdb

    for channel in (header.channels[position] for position in positions):
        size = (folder / channel.file).stat().st_size
        if header.frames * channel.per_frame > size * (1000 if channel.format in _FLAC else 1):
            raise vagus.VagusError(
                f"{channel.file} has {size:,} bytes, too few for {header.frames:,} samples."
            )
    with tempfile.TemporaryDirectory() as name:
        first = " ".join(["record", *header.lines[0].split()[1:4]])
        Path(name, "record.hea").write_text("\n".join([first, *header.lines[1:], ""]), "utf-8")
        for file in {header.channels[position].file for position in positions}:
            try:
                Path(name, file).symlink_to((folder / file).resolve())
            except OSError:  # Windows may not allow links
                shutil.copy(folder / file, name)
        try:
            record = wfdb.rdrecord(f"{name}/record", channels=positions, smooth_frames=False)
        except Exception as error:  # the library raises errors of every type
            raise vagus.VagusError(f"Cannot decode {header.channels[0].file}: {error}") from error
    return list(record.e_p_signal)


@attrs.frozen
class Wfdb(ChannelReader):
    """A WFDB record, named by any of its files: signals, ``beats`` and scored stages.

    Beats come from the first file that has any: the one that was named, ``.ecg``, ``.atr``,
    ``.qrsc``, ``.qrs``, ``.wqrs`` or ``.sqrs``. Stages are the first word of each note in ``.st``.
    A signal with a gain and no unit is in mV, as the format says.
    Signal files may be absent. Records of several segments are refused.
    """

    citation = (
        "Goldberger et al. 2000, Circulation 101(23):e215-e220, "
        "https://doi.org/10.1161/01.CIR.101.23.e215"
    )

    rate_hz: float | None = vagus.param(
        None, "The rate of an annotation file that has no header and states none.", above=0
    )

    @classmethod
    def recognises(cls, file: Path) -> int:
        return 2 if file.with_suffix(".hea").exists() else int(file.suffix.lower() != ".dat")

    def cohort(self) -> vagus.Cohort:
        path = self.existing_path()
        entries: list[vagus.Entry] = []
        skipped = {}
        for name, file in (find(path, r"(.+)\.hea") if path.is_dir() else {"": path}).items():
            try:
                entries += self.entries_in(file)
            except vagus.VagusError as error:
                if not name:
                    raise
                skipped[name] = str(error)
        if not entries and not skipped:
            raise vagus.VagusError(f"There is no WFDB header (.hea) in {path}.")
        return vagus.Cohort(entries, skipped=skipped)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        named = () if file.suffix in (".hea", ".dat", ".st") else (file.suffix,)
        marked = list(
            filter(Path.exists, map(file.with_suffix, dict.fromkeys(named + BEAT_ENDINGS)))
        )
        roles = {"header": file.with_suffix(".hea"), "stage": file.with_suffix(".st")}
        if marked:
            roles["beats"] = (
                next(filter(_has_beats, marked), marked[0]) if marked[1:] else marked[0]
            )
        roles = {role: each for role, each in roles.items() if each.exists()}
        files = list(roles.values())
        rates: dict[str, float | None] = {"beats": None} if "beats" in roles else {}
        if "header" in roles:
            header = read_header(roles["header"])
            for name, position in self._pick(header, roles["header"]).items():
                rates[name] = header.rate_hz * header.channels[position].per_frame
                files.append(file.with_name(header.channels[position].file))
        entry = vagus.Entry(
            recording=file.stem,
            files=tuple(dict.fromkeys(files)),
            options={"roles": list(roles)} | ({"of_several": True} if marked[1:] else {}),
            rates_hz=rates,
            annotations=("stage",) if "stage" in roles else (),
        )
        return [entry]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        files = dict(zip(entry.options["roles"], entry.files, strict=False))
        header = read_header(files["header"]) if "header" in files else None
        recording = self._signals(header, files["header"]) if header else vagus.Recording()
        rate_hz = header.rate_hz if header else self.rate_hz
        if "beats" in files:
            recording = recording.with_events({"beats": _beats(files["beats"], rate_hz)})
            if entry.options.get("of_several"):
                recording = recording.with_note(
                    f"Beats are from the {files['beats'].suffix} file; name another to read that."
                )
            if not recording.span_s and not recording.signals:
                recording = recording.with_span(0, recording.end_s)
        if "stage" in files:
            recording = _with_stages(recording, files["stage"], rate_hz)
        return recording

    def _pick(self, header: Header, file: Path) -> dict[str, int]:
        if header.segments:
            raise vagus.VagusError(
                f"{file.name} joins several segments. Read each by its own header, such as "
                f"{header.segments[-1]}.hea."
            )
        chosen = self.chosen(distinct([channel.label for channel in header.channels]), file)
        held = {
            n: i for n, i in chosen.items() if file.with_name(header.channels[i].file).is_file()
        }
        if self.channels and (absent := chosen.keys() - held.keys()):
            missing = header.channels[chosen[min(absent)]].file
            raise vagus.VagusError(f"{min(absent)!r} is in {missing}, not found by {file.name}.")
        return held

    def _signals(self, header: Header, file: Path) -> vagus.Recording:
        chosen = self._pick(header, file)
        positions = sorted(set(chosen.values()))
        decoded = _samples(header, file.parent, positions) if chosen else []
        channels = {name: header.channels[position] for name, position in chosen.items()}
        in_mv = [
            n for n, each in channels.items() if each.calibrated and not self.unit(n, each.unit)
        ]
        signals = {
            name: vagus.Signal(
                decoded[positions.index(position)],
                header.rate_hz * channels[name].per_frame,
                "mV" if name in in_mv else self.unit(name, channels[name].unit),
            )
            for name, position in chosen.items()
        }
        key = "start_time" if "T" in (header.start or "") else "start_time_of_day"
        notes = []
        if self.channels is None and len(chosen) < len(header.channels):
            notes.append("The header lists signals whose file is absent.")
        if in_mv:
            notes.append(
                f"The header has no unit for {tables.listed(in_mv)}, which in WFDB means mV; "
                "data.units changes that."
            )
        return vagus.Recording(
            signals,
            meta={key: header.start} if header.start else {},
            notes=tuple(notes),
            span_s=(0.0, header.frames / header.rate_hz) if header.frames else None,
        )


def _rate(stated: float | None, otherwise: float | None, file: Path) -> float:
    if not (rate_hz := stated or otherwise):
        raise vagus.VagusError(
            f"{file.name} states no rate. Put {file.stem}.hea beside it, or set data.rate_hz."
        )
    return rate_hz


def _has_beats(file: Path) -> bool:
    """Some annotation files mark only rhythms."""
    return not BEATS.keys().isdisjoint(read_marks(file).codes)


def _beats(file: Path, rate_hz: float | None) -> vagus.Events:
    marks = read_marks(file)
    times_s = np.array(marks.samples) / _rate(marks.rate_hz, rate_hz, file)
    events = vagus.Events(times_s, label=[BEATS.get(code, "") for code in marks.codes])
    return events[events.label != ""]


def _with_stages(recording: vagus.Recording, file: Path, rate_hz: float | None) -> vagus.Recording:
    """Notes are as ``2 OA`` in slpdb, and with a duration, as ``SLEEP-S2 30 S2 C4``, from Embla."""
    marks = read_marks(file)
    # A mark cannot stand at sample 0, so the first epoch's is at sample 1.
    samples = np.array([0 if marks.samples[i] == 1 else marks.samples[i] for i in marks.notes])
    onsets_s = samples / _rate(marks.rate_hz, rate_hz, file)
    names = np.array([text.partition(" ")[0] for text in marks.notes.values()], dtype=str)
    stated = (re.match(r"\w+-\S+ (\d{1,5}(?:\.\d+)?)( |$)", text) for text in marks.notes.values())
    lengths_s = np.array([float(each[1]) if each else np.nan for each in stated])
    stages = [stage_named(name) for name in names]
    annotations = {
        "stage": hypnogram(onsets_s, np.nan_to_num(lengths_s, nan=EPOCH_S), stages, file.name)
    }
    if (other := np.array([not stage_named(n) and plain(n) not in STAGE_OF for n in names])).any():
        annotations["event"] = vagus.Events(
            onsets_s[other], np.nan_to_num(lengths_s[other]), names[other]
        )
        kinds = tables.listed(dict.fromkeys(names[other]))
        recording = recording.with_note(f"Taken as events, not stages: {kinds}.")
    return attrs.evolve(recording, annotations=annotations)
