"""What the public releases share: sounds named by a pattern, and tables beside them."""

from __future__ import annotations

import filecmp
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, ClassVar

import attrs
import soundfile

import vagus
from vagus import tables

MAX_SAMPLES = 2**28
_SOUND_ENDINGS = (".wav", ".flac")
_TABLE_ENDINGS = (".txt", ".csv", ".tsv", ".xlsx", ".xls", ".ods")


@attrs.frozen
class Release(vagus.Reader):
    """A folder of sounds whose names follow the publisher's pattern."""

    pattern: ClassVar[re.Pattern[str]]
    example: ClassVar[str]
    annotation: ClassVar[str | None] = None
    annotation_ending: ClassVar[str] = ""

    channel: int = vagus.param(1, "Which channel to read, counting from 1.", at_least=1)

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        return [self.entry(file)]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        recording = _read_sound(entry.files[0], self.channel)
        if self.annotation is None:
            return recording
        events = vagus.Events()
        if len(entry.files) == 1:
            recording = recording.with_note(f"No {self.annotation_ending} file of annotations.")
        else:
            try:
                events = self.read_annotation(entry.files[1])
            except vagus.VagusError as error:
                recording = recording.with_note(f"Read without its annotations: {error}")
        return attrs.evolve(recording, annotations={self.annotation: events})

    def read_annotation(self, file: Path) -> vagus.Events:
        """The events in a sound's side file."""
        raise NotImplementedError

    def side_file(self, file: Path) -> Path | None:
        """The file of annotations beside a sound."""
        if self.annotation is None:
            return None
        endings = (self.annotation_ending, self.annotation_ending.upper())
        return next((side for side in map(file.with_suffix, endings) if side.is_file()), None)

    def entry(self, file: Path, side: Path | None = None, **facts: Any) -> vagus.Entry:
        """A sound with its side file and the rate in its header."""
        side = side or self.side_file(file)
        try:
            with file.open("rb") as stream, soundfile.SoundFile(stream) as sound:
                rates_hz = {"audio": float(sound.samplerate)}
        except (soundfile.SoundFileError, OSError):
            rates_hz = None  # load gives the reason, and only this recording is skipped
        return vagus.Entry(
            recording=file.stem,
            files=(file, side) if side else (file,),
            rates_hz=rates_hz,
            annotations=(self.annotation,) if self.annotation else (),
            **facts,
        )

    def sounds(self) -> tuple[dict[Path, re.Match[str]], dict[str, str]]:
        """Each sound with its parsed name, and why the other sounds are left out."""
        path = self.existing_path()
        if path.is_file() and path.suffix.lower() not in _SOUND_ENDINGS:
            raise vagus.VagusError(
                f"{path} is a file, and this reader takes the folder of a public data set. "
                "For a table of your own recordings, add --set data.use=manifest."
            )
        files = [path]
        if not path.is_file():
            files = tables.find_files(path, *(f"*{ending}" for ending in _SOUND_ENDINGS))
            # The publishers give WAV files, so these win over a converted copy.
            files.sort(key=lambda file: file.suffix.lower() != ".wav")
        first: dict[str, Path] = {}
        found, skipped = {}, {}
        for file in files:
            if not (name := self.pattern.fullmatch(file.stem.strip())):
                skipped[file.name] = f"Its name is not of the form {self.example!r}."
            elif (earlier := first.setdefault(file.stem.casefold(), file)) is file:
                found[file] = name
            elif not filecmp.cmp(earlier, file, shallow=False):
                skipped[file.relative_to(path).as_posix()] = f"It has the name of {earlier}."
        if not found:
            seen = f", only names such as {files[0].name!r}" if files else ""
            raise vagus.VagusError(
                f"{path} holds no file named like {self.example!r}{seen}. Check --data, unpack "
                "any archive, or choose another reader with --set data.use=NAME. "
                "For your own recordings, start with `vagus init FOLDER`."
            )
        return found, skipped

    def side_tables(self, *patterns: str) -> list[Path]:
        """Tables in the data folder, or else just above it, where downloads leave them."""
        path = self.existing_path().absolute()
        folder = path.parent if path.is_file() else path
        found = tables.find_files(folder, *patterns)
        found = found or tables.find_files(folder.parent, *patterns, recursive=False)
        return [file for file in found if file.suffix.lower() in _TABLE_ENDINGS]


def by_id(file: Path, names: Sequence[str], numbers: Sequence[str] = ()) -> dict[str, Any]:
    """The rows of a table with or without a header, by the id in its first column."""
    text = [name for name in names if name not in numbers]
    frame = tables.read_table(file, names=names, text=text, numbers=numbers)[list(names)]
    rows: dict[str, Any] = {}
    for row in frame.astype(object).where(frame.notna(), None).to_dict("records"):
        key = tables.normal_id(row.pop(names[0])).removesuffix(".wav")
        if key and rows.setdefault(key, row) != row:
            raise vagus.VagusError(f"{file} has two different rows for {key!r}. Keep one.")
    return rows


def unmatched(what: str, ids: Iterable[str]) -> list[str]:
    """A note that counts and lists ids, if there are any."""
    ids = sorted(ids)
    return [f"{what} ({len(ids)}): {tables.listed(ids)}."] if ids else []


def body_mass_index(weight_kg: float | None, height_cm: float | None) -> float | None:
    """Weight over height squared, in kg/m²; None if either is missing or impossible."""
    if not (weight_kg and height_cm and 0 < weight_kg < 1000 and 10 < height_cm < 300):
        return None
    return round(weight_kg / (height_cm / 100) ** 2, 2)


def _read_sound(file: Path, channel: int) -> vagus.Recording:
    try:
        with file.open("rb") as stream, soundfile.SoundFile(stream) as sound:
            if not 0 < sound.frames * sound.channels <= MAX_SAMPLES:
                raise vagus.VagusError(f"{file} holds no samples, or over {MAX_SAMPLES:,}.")
            if channel > sound.channels:
                raise vagus.VagusError(
                    f"{file} has no channel {channel}; it has {sound.channels}. Set data.channel."
                )
            samples = sound.read(sound.frames, always_2d=True)[:, channel - 1]
            signal = vagus.Signal(samples, sound.samplerate)
            said = (
                f"Read channel {channel} of {sound.channels} channels; data.channel picks another."
            )
            notes = (said,) if sound.channels > 1 else ()
    except (soundfile.SoundFileError, OSError) as error:
        raise vagus.VagusError(f"{file} is not a readable sound. Download it again.") from error
    return vagus.Recording({"audio": signal}, notes=notes)
