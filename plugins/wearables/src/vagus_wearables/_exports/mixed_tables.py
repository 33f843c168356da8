"""Telling apart the people, measures and devices that share one table."""

import re
import unicodedata
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

import vagus
from vagus import tables
from vagus_wearables._columns import matching

_WHO = r"subject|participant|person|patient|user|volunteer|pid"
_PERSON = rf"({_WHO}) ?(id|identifier|code|number|no)?|id"
_NAME = rf"(({_WHO}) ?)?name|e ?mail"
_KIND = (
    r"((data|record|sample|measurement) ?)?type( ?name)?|kind|key|metric|measure(ment)?|variable"
)
_KIND += r"|parameter|name|sensor|signal"
_RATE = r"(hkquantitytypeidentifier|comgoogle)?(heartrate|hr|pulse|pulserate|bpm)(bpm|record)?"
_STEPS = r"(hkquantitytypeidentifier)?(steps|stepcount)(record)?"
_OTHER = (
    r"typeidentifier|step|audio|resp|oxygen|spo2|energy|calor|distance|variab|hrv|resting|walking"
    r"|temperature|mass|weight|stress|glucose|pressure|sleep ?analysis|flights"
)
_BPM = r"(?i)count/min|bpm|beats?.*min.*|1?/min"
Mask = NDArray[np.bool_]


def _plain(label: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", label).lower())


def _labels(frame: pd.DataFrame, pattern: str) -> dict[str, dict[str, str]]:
    """The columns of text that match, with each of their labels in plain letters."""
    return {
        column: {label: _plain(str(label)) for label in labels}
        for column in matching(frame, pattern)
        if not pd.api.types.is_numeric_dtype(frame[column])
        and len(labels := frame[column].dropna().unique()) <= 500
    }


def lists_measures(frame: pd.DataFrame) -> bool:
    """Whether a column says which measure each row is of. The heart rate may come later."""
    return any(
        re.fullmatch(_RATE, plain) or re.search(_OTHER, plain)
        for labels in _labels(frame, _KIND).values()
        for plain in labels.values()
    )


def kinds_of_rows(
    frame: pd.DataFrame, rate: str, wanted: str | None, file: Path
) -> tuple[Mask, Mask, tuple[str, ...]]:
    """Which rows are heart rates and which steps, and a note if there are others."""
    everything, columns = np.ones(len(frame), bool), _labels(frame, _KIND)
    own = _RATE if wanted is None else re.escape(_plain(wanted))
    for column, labels in columns.items():
        rates, steps = (
            [label for label, plain in labels.items() if re.fullmatch(pattern, plain)]
            for pattern in (own, _STEPS)
        )
        if rates:
            note = (
                f"Of the {len(labels)} kinds under {column!r}, only {rates[0]!r} was taken as the "
                "heart rate. --set data.kind=NAME takes another."
            )
            is_rate, is_steps = (frame[column].isin(each).to_numpy() for each in (rates, steps))
            return is_rate, is_steps & ~is_rate, (note,) * (len(labels) > len(rates))
    if wanted is not None:
        raise vagus.VagusError(f"{file.name} has no rows of the kind {wanted!r}.")
    if rate.casefold() != "value":  # the column's own name says what it holds
        return everything, ~everything, ()
    for column, labels in columns.items():
        others = any(re.search(_OTHER, plain) for plain in labels.values())
        if others or (len(labels) > 1 and not re.fullmatch(_NAME, column.lower())):
            raise vagus.VagusError(
                f"{file.name} has {tables.listed(labels)} under {column!r}, and none is known as "
                "the heart rate. If one is, name it with --set data.kind=NAME."
            )
    for column, labels in _labels(frame, "units?").items():
        if not (units := [label for label in labels if re.fullmatch(_BPM, label)]):
            raise vagus.VagusError(
                f"{file.name} is in {tables.listed(labels)}, not beats a minute."
            )
        note = f"Only the rows in {units[0]} were taken as the heart rate."
        return frame[column].isin(units).to_numpy(), ~everything, (note,) * (len(labels) > 1)
    return everything, ~everything, ()


def person_column(frame: pd.DataFrame) -> str | None:
    """A column that tells people apart. One that numbers rows, or small batches, does not."""
    columns = sorted(matching(frame, _PERSON), key=lambda name: name.casefold() == "id")
    columns += [name for name in matching(frame, _NAME) if not lists_measures(frame[[name]])]
    for name in columns:
        count = frame[name].nunique()
        if 0 < count * (3 if count <= 10 or name.casefold() != "id" else 30) <= len(frame):
            return name
    return None


def people_in(
    frame: pd.DataFrame, wanted: str | None, file: Path
) -> dict[str | None, NDArray[np.intp]]:
    """The rows of each person. People who are listed by name get numbers in their place."""
    if (column := person_column(frame)) is None:
        if wanted is not None:
            raise vagus.VagusError(f"{file.name} has no column of people, such as Id.")
        return {None: np.arange(len(frame))}
    codes, labels = pd.factorize(frame[column].ffill().bfill())
    ids = [tables.normal_id(label) for label in labels]
    if column in matching(frame, _NAME) or any(re.search("[ @]", each) for each in ids):
        ids = [f"person-{number}" for number in range(1, len(ids) + 1)]
    people: dict[str | None, NDArray[np.intp]] = dict(
        pd.Series(codes).groupby(np.array(ids, object)[codes], sort=False).indices
    )
    if wanted is None:
        return people if len(people) > 1 else {None: np.arange(len(frame))}
    if (wanted := tables.normal_id(wanted)) not in people:
        raise vagus.VagusError(
            f"{file.name} has no person {wanted!r}. {vagus.suggest(wanted, ids)}"
        )
    return {wanted: people[wanted]}


def sources_of_rows(frame: pd.DataFrame) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    """The number of each row's device, and the devices' names."""
    for column in matching(frame, r"source ?name|device( ?(name|id))?"):
        codes, names = pd.factorize(frame[column].astype("str").fillna(""))
        if len(names) <= 100:
            return codes, tuple(names)
    return np.zeros(len(frame), np.intp), ()
