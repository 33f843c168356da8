"""The labels that readers give, and when two spellings are one label."""

from __future__ import annotations

import fnmatch
import math
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import attrs
import numpy as np
import pandas as pd

from vagus._contract import Finding
from vagus._errors import VagusError, listed, suggest
from vagus._recipe import Source, Target
from vagus._study import raters
from vagus._study.cohort import Member


def text_of(label: Any) -> str:
    """A label as text, empty if unknown. The number 1.0 is "1"."""
    if pd.isna(label):
        return ""
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return " ".join(unicodedata.normalize("NFC", str(label)).split())


def label_key(label: Any) -> str:
    """What labels are compared by: their number, or their text in any case."""
    number = label_number(text := text_of(label))
    return text.casefold() if number is None else repr(number)


def label_number(text: str) -> float | None:
    """The finite number that a label spells, if any."""
    try:
        return number if math.isfinite(number := float(text)) and "_" not in text else None
    except ValueError:
        return None


def is_target(name: str, target: Target | None) -> bool:
    """Whether a column is the target or one of its raters, and so can be no feature."""
    if target is None:
        return False
    patterns = (target.raters.casefold(),) if target.raters else ()
    return name.casefold() == target.column.casefold() or any(
        fnmatch.fnmatchcase(name.casefold(), pattern) for pattern in patterns
    )


@attrs.frozen(eq=False)
class Given:
    """A data set's labels by recording, and the reasons for those that raters disagree on."""

    labels: Mapping[str, Any]
    disputed: Mapping[str, str] = attrs.field(factory=dict)
    findings: tuple[Finding, ...] = ()


def read_labels(source: Source, members: Iterable[Member]) -> Given:
    """Take a data set's labels from the target's column or its raters.

    An annotation gives none yet: its labels come with the windows.
    """
    target, own = source.target, [member for member in members if member.source is source]
    if target is None or own[0].annotation:
        return Given({})
    known = {member.name: {**member.entry.covariates, **member.entry.labels} for member in own}
    for member in own:  # The target may have been taken for a ready-made feature.
        if (ready := member.entry.features) is not None and target.column in ready:
            known[member.name].setdefault(target.column, ready[target.column].to_numpy())
    columns = list({name: None for each in known.values() for name in each})
    judged = [name for name in columns if is_target(name, target)]
    for name in sorted(judged, key=lambda name: name != target.column):
        if name.casefold() == target.column.casefold():
            return Given({recording: each.get(name) for recording, each in known.items()})
    if not judged:
        columns += {name for member in own for name in member.entry.annotations}
        hint = suggest(target.column, columns)
        mend = " Name the column of labels with --set target.column=NAME."
        raise VagusError(f"[target]: {source.name} has no column {target.column!r}. {hint}{mend}")
    return _from_raters(target, judged, known)


def _from_raters(target: Target, judged: Sequence[str], known: Mapping[str, Any]) -> Given:
    ratings = {
        recording: [text for name in judged if (text := text_of(own.get(name)).casefold())]
        for recording, own in known.items()
    }
    split = {r for r, given in ratings.items() if raters.agreement(given) <= target.min_agreement}
    kept = [given for recording, given in ratings.items() if recording not in split]
    message = (
        f"The label is the median of {len(judged)} raters ({listed(judged)}). Fleiss' kappa is "
        f"{raters.fleiss_kappa(list(ratings.values())):.2f}, and {raters.fleiss_kappa(kept):.2f} "
        f"without the {len(split)} recordings on which they agree least."
    )
    return Given(
        {r: raters.consensus(given) if given else None for r, given in ratings.items()},
        dict.fromkeys(split, f"At most {target.min_agreement:g} of its pairs of raters agree."),
        (Finding("raters", message),),
    )
