"""The reader of PLUX's OpenSignals files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import attrs
import numpy as np

import vagus
from vagus_wearables import _oximetry
from vagus_wearables._opensignals_files import Channel, Device, read_devices

# The vendor's conversions: microamperes at full scale, and counts at -1 g and +1 g by resolution.
_FULL_SCALE_UA = {"bvp": 3 / 0.190060606, "fspo2": 1.2, "spo2": 1.2, "aspo2": 1.2, "hspo2": 0.15}
_ONE_G = {16: (28000, 38000), 10: (400, 608)}
_ACCELEROMETERS = ("xyz", "acc", "cacc")
_PHONE_AXES = {"xacc": "acc_x", "yacc": "acc_y", "zacc": "acc_z"}
_STANDARD_GRAVITY = 9.80665  # Android gives m/s²


def _physical(channel: Channel, device: Device) -> vagus.Signal:
    sensor, samples, unit = channel.sensor.casefold(), channel.counts, None
    if sensor in _PHONE_AXES:
        samples, unit = samples / _STANDARD_GRAVITY, "g"
    elif device.converted:
        unit = "g" if sensor in _ACCELEROMETERS else "µA" if sensor in _FULL_SCALE_UA else None
    elif sensor in _FULL_SCALE_UA:
        samples, unit = samples * _FULL_SCALE_UA[sensor] / 2**channel.bits, "µA"
    elif sensor in _ACCELEROMETERS and channel.bits in _ONE_G:
        low, high = _ONE_G[channel.bits]
        samples, unit = 2 * (samples - low) / (high - low) - 1, "g"
    if sensor.endswith("spo2"):  # zeros until the sensor starts
        samples = np.where(samples > 0, samples, np.nan)
    return vagus.Signal(samples, device.rate_hz, unit)


@attrs.frozen
class OpenSignals(vagus.Reader):
    """OpenSignals TXT and H5, from biosignalsplux, BITalino and a phone's own sensors.

    A BVP sensor becomes ``ppg``, and an accelerometer ``acc_x``, ``acc_y`` and ``acc_z``. An SpO2
    sensor gives ``red`` and ``infrared``, ``ppg`` (infrared, turned over) and an uncalibrated
    ``spo2``. Other channels keep their label and counts. Samples that the counter shows to be
    lost are invalid. A phone's readings are put on an even grid by its clock.
    """

    channels: Mapping[str, str] | None = vagus.param(
        None, 'Further names for signals, as in { ppg = "CH2" }.'
    )
    red: Literal["first", "second"] = vagus.param(
        "first", "Which channel of an SpO2 sensor is red. The files do not say."
    )

    @classmethod
    def recognises(cls, file: Path) -> int:
        with file.open("rb") as stream:
            head = stream.read(256)
        return 3 if b"OpenSignals" in head.replace(b"\0", b"") else int(head[1:4] == b"HDF")

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        devices = read_devices(entry.files[0])
        signals: dict[str, vagus.Signal] = {}
        labels: dict[str, str] = {}
        notes: list[str] = []
        for device in devices:
            for name, channel in zip(self._names(device), device.channels, strict=True):
                twins = sum(each.partition("-")[0] == name for each in signals)
                name = f"{name}-{twins + 1}" if twins else name
                signals[name], labels[name] = _physical(channel, device), channel.label
            notes += device.notes
        if not signals:
            raise vagus.VagusError(f"{entry.files[0].name} has no analogue channel.")
        read = vagus.Recording(signals)
        signals = signals | {name: read.signal(old) for name, old in (self.channels or {}).items()}
        if {"red", "infrared"} <= signals.keys():
            red, infrared = signals["red"], signals["infrared"]
            signals.setdefault("ppg", infrared.with_samples(-infrared.samples))
            signals["spo2"] = _oximetry.saturation(red, infrared)
            notes.append(
                f"{_oximetry.NOTE} The {self.red} channel was taken as red; data.red changes that."
            )
        meta: dict[str, object] = {"labels": labels}
        if start := devices[0].start:
            meta["start_time"] = start.isoformat()
        return vagus.Recording(signals, meta=meta, notes=tuple(dict.fromkeys(notes)))

    def _names(self, device: Device) -> list[str]:
        lights = iter(("red", "infrared") if self.red == "first" else ("infrared", "red"))
        axes = iter(("acc_x", "acc_y", "acc_z"))
        names = []
        for channel in device.channels:
            sensor = channel.sensor.casefold()
            roles = (
                lights if sensor.endswith("spo2") else axes if sensor in _ACCELEROMETERS else None
            )
            name = next(roles, channel.label) if roles else channel.label
            names.append("ppg" if sensor == "bvp" else _PHONE_AXES.get(sensor, name))
        return names
