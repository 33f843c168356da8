"""What the comments above a table say of its signals, as BioSPPy and many loggers write them."""

from __future__ import annotations

import re
from pathlib import Path

import attrs

_HEAD_BYTES = 8192
_RATE = re.compile(
    r"^\W*(?:(?:sample|sampling)[ _]?(?:rate|freq\w*)|fs|srate|sfreq)[ _]*[(\[]?(k?hz)?[)\]]?"
    r"[ \t\"]*[:=,;\t][:= \t\"]*(\d{1,9}(?:[.,]\d+)?) *(k?hz|hertz|sps|samples/s\w*)?[\s\",;]*$",
    re.IGNORECASE | re.MULTILINE,
)


@attrs.frozen
class Preamble:
    """The rate, and a label and a unit for each column, as far as they are stated."""

    rate_hz: float | None
    labels: list[str]
    units: list[str]


def preamble(file: Path) -> Preamble:
    """Read the top of a text file."""
    with file.open("rb") as stream:
        head = stream.read(_HEAD_BYTES).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    text = head.decode(errors="replace").replace("\r", "\n")
    rates = {_hertz(match) for match in _RATE.finditer(text)}
    rate_hz = rates.pop() if len(rates) == 1 else None
    return Preamble(rate_hz or None, _listed("Labels", text), _listed("Units", text))


def _hertz(match: re.Match[str]) -> float | None:
    if re.fullmatch(r"\d{1,3},\d{3}", match[2]):  # a thousand, or one
        return None
    is_kilo = "khz" in f"{match[1]}{match[3]}".lower()
    return float(match[2].replace(",", ".")) * (1000 if is_kilo else 1)


def _listed(key: str, text: str) -> list[str]:
    match = re.search(rf"^\W*{key}:=(.*)", text, re.MULTILINE)
    cells = re.split(r"[\t,;|]", match[1]) if match else []
    return [bare for cell in cells if (bare := cell.strip(' "'))]
