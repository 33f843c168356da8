"""What the numbers in a hypnogram table mean. The same digit is another stage in each tool."""

import functools
import re
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

import vagus
from vagus import tables
from vagus_polysomnography._stages import STAGE_OF, STAGES, XML_CODES, plain

Scheme = Literal["nsrr", "yasa", "health-connect", "withings", "samsung", "oura", "apple"]
Codes = Mapping[str, str | None]


def _numbered(first: int, stages: str) -> dict[str, str | None]:
    return {str(n): None if each == "?" else each for n, each in enumerate(stages.split(), first)}


SCHEMES: dict[str, Codes] = {
    "nsrr": {str(code): stage for code, stage in XML_CODES.items()} | {"-1": None},
    "yasa": _numbered(-2, "? ? W N1 N2 N3 REM"),
    "health-connect": _numbered(0, "? W sleep W light N3 REM W"),  # Google Fit's too
    "withings": _numbered(0, "W light N3 REM sleep sleep"),
    "samsung": _numbered(40001, "W light N3 REM"),
    "oura": _numbered(1, "N3 light REM W"),
    "apple": _numbered(0, "? sleep W light N3 REM"),
}
_NAMED_BY = {"health.?connect|google.?fit": "health-connect"} | {
    rf"(?<![a-z]){name}(?![a-z])": name for name in ("yasa", "withings", "oura", "nsrr")
}
# A night this long that lacks REM or N2 is less likely than other codes.
_NIGHT_S = 2 * 3600
_UNSCORED = ("-2", "-1", "9", "?")


class Column(NamedTuple):
    """A file's stages in time order, how long each lasts, and the comments above them."""

    cells: Sequence[object]
    lengths_s: NDArray[np.float64]
    comments: str
    source: str


@functools.lru_cache(maxsize=1024)
def code_of(cell: object) -> str:
    """A cell as a key of ``STAGE_OF`` or of a scheme."""
    return plain(re.sub(r"^(-\d+)\.0$", r"\1", tables.normal_id(cell)))


def _is_bare(cell: object) -> bool:
    """Whether a cell is a number, and not a name such as ``Stage 2``."""
    return re.fullmatch(r"-?\d+(\.0)?", tables.normal_id(cell)) is not None


def stages_of(
    column: Column, given: Mapping[str, str] | Scheme | None
) -> tuple[list[str | None], list[str]]:
    """The stage of each cell, and a note on how numbers were read."""
    keys = [code_of(cell) for cell in column.cells]
    bare = {code_of(cell) for cell in set(column.cells) if _is_bare(cell)}
    if isinstance(given, str):
        codes, why = SCHEMES[given], f"the codes {given!r}"
    elif given:
        own = {code_of(code): STAGE_OF[plain(name)] for code, name in given.items()}
        if "4" in bare - own.keys() and not {"5", "r", "rem"} & {*keys}:
            raise _doubt(column, "has stage 4 and no stage 5, so 4 could be REM or deep sleep")
        codes, why = {**SCHEMES["nsrr"], **own}, "the codes given"
    elif bare and bare <= (legend := _legend(column.comments)).keys():
        codes, why = legend, "the file's own comment"
    else:
        name = _likely(column, keys, bare) if bare else "nsrr"
        codes, why = SCHEMES[name], f"the codes {name!r}"
    known = {**STAGE_OF, **codes}
    for cell, key in zip(column.cells, keys, strict=True):
        if key not in known:
            raise vagus.VagusError(
                f"{column.source} has the stage {str(cell)[:40]!r}. Write {', '.join(STAGES)} or "
                "unscored, or say what it means under codes."
            )
    note = f"Numbers were read by {why}: {_spelt(codes, bare)}; data.codes changes that."
    return [known[key] for key in keys], [note] if bare else []


def _spelt(codes: Codes, used: set[str]) -> str:
    return ", ".join(f"{code} {codes[code] or 'unscored'}" for code in sorted(used, key=int))


def _legend(comments: str) -> dict[str, str | None]:
    """Codes that a comment explains, as in ``0: Wake, 1: N1`` or ``Wake = 0``."""
    legend = {}
    for part in re.split(r"[,;\t\n]|(?<=\w) +(?=-?\d+ ?[:=])", comments):
        text = part.strip(' #".()')
        if found := re.search(
            r"(?:^|[:=(] ?)(-?\d{1,5})(?: ?[:=] ?| (?:- )?)([^\d:=][^:=]*)$", text
        ):
            code, name = found.groups()
        elif found := re.search(r"([^:=]+?) ?[:=] ?(-?\d{1,5})$", text):
            name, code = found.groups()
        else:
            continue
        if plain(name) in STAGE_OF:
            legend[code] = STAGE_OF[plain(name)]
    return legend


def _likely(column: Column, keys: list[str], bare: set[str]) -> str:
    """The one scheme that the file's name or the shape of its night leaves."""
    for pattern, name in _NAMED_BY.items():
        if re.search(pattern, f"{column.source} {column.comments}".lower()) and bare <= {
            *SCHEMES[name]
        }:
            return name
    if bare <= {*SCHEMES["samsung"]}:
        return "samsung"
    if {"r", "rem"} & {*keys}:
        return "nsrr"
    runs = [key for key, _ in groupby(key for key in keys if key not in _UNSCORED)] or [""]
    total_s = float(column.lengths_s.sum())
    share = dict.fromkeys(map(str, range(8)), 0.0)
    share |= {code: column.lengths_s[np.equal(keys, code)].sum() / (total_s or 1) for code in bare}
    # In NSRR's codes these are S4, REM and movement, which never fill a night without N2.
    if {"1", "4", "6"} <= bare and share["0"] + share["2"] < 0.05 < share["6"]:
        return "health-connect"
    if "4" in bare and "5" not in bare:
        before = [last for last, key in pairwise(runs) if key == "4"]
        # S4 is reached through S3, and REM from lighter sleep. A night begins awake.
        is_rem = len(before) >= 3 and before.count("3") <= len(before) / 3 and runs[0] == "0"
        if total_s >= _NIGHT_S and is_rem and share["2"] > 0.2 and bare <= {*SCHEMES["yasa"]}:
            return "yasa"
        raise _doubt(column, "has stage 4 and no stage 5, so 4 could be REM or deep sleep", bare)
    if total_s >= _NIGHT_S:
        awake = "0" in bare or {"w", "wake"} & {*keys}
        if "5" not in bare and not (share["2"] > share["1"] and _is_deep("3", runs)):
            raise _doubt(column, "would have no REM by the usual codes, in which that is 5", bare)
        if not awake or runs[0] == "5" or share["5"] > 0.5 or share["2"] < share["3"] / 4:
            raise _doubt(column, "is no usual night if 0 is wake, 2 is N2 and 5 is REM", bare)
    elif not {"0", "2"} & bare and {"1", "4"} <= bare:
        raise _doubt(column, "has neither 0 nor 2, so 1 could be wake or N1", bare)
    return "nsrr"


def _is_deep(code: str, runs: list[str]) -> bool:
    """Whether a code is entered from 2 and mostly left for it, as N3 is and REM is not."""
    before = [last for last, key in pairwise(runs) if key == code]
    after = [key for last, key in pairwise(runs) if last == code]
    returns = after.count("2") > len(after) / 2
    return len(before) >= 2 and before.count("2") >= 0.9 * len(before) and returns


def _doubt(column: Column, why: str, bare: set[str] | None = None) -> vagus.VagusError:
    fitting = [
        f"{name} ({_spelt(codes, bare)})"
        for name, codes in SCHEMES.items()
        if bare and bare <= codes.keys()
    ]
    choices = (
        f"Pass --set data.codes=NAME, one of {'; '.join(fitting)}. Or say" if fitting else "Say"
    )
    return vagus.VagusError(
        f'{column.source} {why}. {choices} what each means, as in codes = {{ 4 = "REM" }}.'
    )
