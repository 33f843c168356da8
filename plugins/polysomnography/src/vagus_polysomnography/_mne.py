"""FIF, BrainVision and the other formats that MNE reads."""

from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path
from typing import Any

import attrs

import vagus
from vagus_polysomnography._channels import ChannelReader
from vagus_polysomnography._edf import sorted_annotations

_UNITS = {107: "V", 112: "T", 201: "T/m", 114: "°C", 110: "S", 6: "mol", 1: "m"}  # FIFF_UNIT_*
_COMPANIONS = {".vhdr": (".eeg", ".vmrk", ".dat"), ".set": (".fdt",), ".lay": (".dat",)}


def _open(file: Path) -> Any:
    import mne

    try:
        return mne.io.read_raw(file, preload=False, verbose="error")
    except Exception as error:  # MNE's many parsers raise errors of every type
        raise vagus.VagusError(f"MNE cannot read {file.name}: {error}") from error


@attrs.frozen
class Mne(ChannelReader):
    """FIF, BrainVision, EEGLAB, GDF and the other formats that MNE reads, in SI units.

    Spans that were not acquired are invalid. EDF and BDF are refused, since MNE resamples them.
    """

    citation = (
        "Gramfort et al. 2013, Frontiers in Neuroscience 7:267, "
        "https://doi.org/10.3389/fnins.2013.00267"
    )

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        if file.suffix.lower() in (".edf", ".bdf"):
            raise vagus.VagusError(f"MNE would resample {file.name}. Use the reader 'edf'.")
        raw = _open(file)
        beside = map(file.with_suffix, _COMPANIONS.get(file.suffix.lower(), ()))
        files = [file, *beside, *(Path(name) for name in raw.filenames if name)]
        entry = vagus.Entry(
            recording=Path(file.name.removesuffix(".gz")).stem,
            files=tuple({each.resolve(): each for each in files if each.exists()}.values()),
            rates_hz=dict.fromkeys(self.chosen(raw.ch_names, file), float(raw.info["sfreq"])),
            annotations=("stage", "note") if len(raw.annotations) else (),
        )
        return [entry]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        raw = _open(file := entry.files[0])
        chosen = self.chosen(raw.ch_names, file)
        texts = [
            (each["onset"] - raw.first_time, each["duration"], str(each["description"]))
            for each in raw.annotations
        ]
        gaps = [(at, at + length) for at, length, text in texts if text.upper() == "BAD_ACQ_SKIP"]
        try:
            rows = raw.get_data(picks=list(chosen.values()), verbose="error") if chosen else []
        except Exception as error:
            raise vagus.VagusError(f"MNE cannot read {file.name}: {error}") from error
        signals = {}
        for (name, position), samples in zip(chosen.items(), rows, strict=True):
            unit = self.unit(name, _UNITS.get(int(raw.info["chs"][position]["unit"])))
            signals[name] = vagus.Signal(samples, raw.info["sfreq"], unit).with_invalid(gaps)
        meta = {}
        if start := raw.info["meas_date"]:
            # MNE calls every time UTC, though most formats hold the clock on the wall.
            start = start.replace(tzinfo=None) + timedelta(seconds=raw.first_time)
            meta["start_time"] = start.isoformat()
        return vagus.Recording(signals, annotations=sorted_annotations(texts, file.name), meta=meta)
