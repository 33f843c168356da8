"""Splits that someone else made, read from a table."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Literal

import attrs
import numpy as np
import pandas as pd

import vagus
from vagus import tables

TRAIN = "train"
_TRAINED_ON = {"train", "training", "val", "valid", "validation", "dev", "development"}
_FILE_ENDING = re.compile(r"\.[A-Za-z][A-Za-z0-9]{1,3}$")


@attrs.frozen
class GivenFolds(vagus.Splitter):
    """Folds from a table of subjects or recordings, such as a challenge's official split.

    The table has a column ``subject``, ``recording`` or ``file`` and a column ``fold`` or
    ``split``, or is two columns with no header. ``train`` and ``validation`` rows are only
    trained on; every other value is a test fold. A recording that is not listed goes with its
    subject. The whole table is checked for shared subjects, also where the cohort is a subset.
    """

    path: Path | None = vagus.param(None, "The table of folds.")
    shared: Literal["refuse", "train", "keep"] = vagus.param(
        "refuse",
        "A subject in several folds: refuse the split, only train on that subject, or keep the "
        "split as it is, which needs the leak shared-subjects.",
    )
    unlisted: Literal["refuse", "train"] = vagus.param(
        "refuse", "A subject that the table lacks: refuse the split, or only train on them."
    )
    column: str | None = vagus.param(None, "Without a table, the cohort's own column of folds.")

    def split(self, units: pd.DataFrame, task: vagus.Task, seed: int) -> Iterator[vagus.Fold]:
        if self.path is not None:
            source, given = self.path.name, _matched(_read(self.path), units, self.path)
        elif self.column and (name := tables.find_column(units, self.column)):
            source, rows = f"The column {name}", units.dropna(subset=name)
            given = (
                rows[["subject", "recording"]].astype(str).assign(fold=_names(rows[name], source))
            )
        else:
            raise vagus.VagusError(
                (f"The data has no folds under {self.column!r}, so " if self.column else "")
                + "given-folds needs a table. Set evaluate.path to one of subject and fold, or "
                "set evaluate.use = 'subject-folds'."
            )
        folds_of = given.groupby("subject")["fold"]
        shared = folds_of.nunique().loc[lambda count: count > 1].index
        if len(shared) and self.shared == "refuse":
            raise vagus.VagusError(
                f"{source} puts these subjects on both sides of a split: "
                f"{tables.listed(shared, 20)}. A model would be tested on people it was trained "
                "on. Set evaluate.shared = 'train' to only train on them, or use subject-folds."
            )
        of_recording = given.dropna(subset="recording").groupby("recording")["fold"].first()
        subjects = units["subject"].astype(str)
        fold = units["recording"].astype(str).map(of_recording).astype(object)
        fold = fold.where(fold.notna(), subjects.map(folds_of.first()))
        if self.shared == "train":
            fold = fold.mask(subjects.isin(shared), TRAIN)
        if fold.isna().any() and self.unlisted == "refuse":
            raise vagus.VagusError(
                f"{source} gives no fold for these subjects: "
                f"{tables.listed(subjects[fold.isna()].unique())}. Add them, or set "
                "evaluate.unlisted = 'train'."
            )
        fold = fold.fillna(TRAIN)
        tested = sorted(set(fold) - {TRAIN}, key=lambda name: (len(name), name))
        if not tested or fold.nunique() < 2:
            raise vagus.VagusError(
                f"{source} puts the whole cohort in the fold {fold.iloc[0]!r}. "
                "Give at least two folds, or train and test."
            )
        for name in tested:
            yield vagus.Fold(np.flatnonzero(fold != name), np.flatnonzero(fold == name), name=name)


def _read(path: Path) -> pd.DataFrame:
    """The columns ``name`` and ``fold``; the first is called ``subject`` if the header says so."""
    table = tables.read_table(path, text=["*"])
    name = tables.find_column(table.columns, "recording", "file", "filename", "subject")
    fold = tables.find_column(table.columns, "fold", "split", "set")
    if name is None or fold is None:
        if table.shape[1] != 2:
            raise vagus.VagusError(
                f"{path.name} needs the columns subject (or recording) and fold, but has "
                f"{tables.listed(table.columns)}."
            )
        name, fold = "name", "fold"
        table = tables.read_table(path, names=[name, fold], text=["*"])
    table = table.dropna(subset=[name, fold])
    return pd.DataFrame(
        {
            "subject" if tables.find_column([name], "subject") else "name": table[name],
            "fold": _names(table[fold], path.name),
        }
    )


def _names(written: pd.Series, source: str) -> pd.Series:
    """Each row's fold in one spelling."""
    folds = written.map(tables.normal_id).astype(str)
    folds = folds.mask(folds.isin(_TRAINED_ON), TRAIN)
    tested = folds[folds != TRAIN]
    # A slip such as "trian" would otherwise become a test fold of its own.
    for usual in (tested.str.startswith("test"), tested.str.fullmatch(r"-?\d+")):
        if usual.mean() >= 0.5 and not usual.all():
            raise vagus.VagusError(
                f"{source} has the fold {tested[~usual].iloc[0]!r} among folds like "
                f"{tested[usual].iloc[0]!r}. Use train and test, or numbers."
            )
    return folds


def _matched(given: pd.DataFrame, units: pd.DataFrame, path: Path) -> pd.DataFrame:
    """Each row's ``fold`` with the cohort's ``subject`` and, if it names one, ``recording``."""
    names = given.iloc[:, 0]
    subjects, recordings = _by_key(units, "subject"), _by_key(units, "recording")
    subject = names.map(lambda name: subjects.get(tables.normal_id(name)))
    recording = names.map(
        lambda name: recordings.get(tables.normal_id(name), recordings.get(_stem(name)))
    )
    if "subject" in given or subject.count() > recording.count():
        recording = pd.Series(None, index=names.index, dtype=object)
    else:
        owner = dict(zip(units["recording"].astype(str), units["subject"].astype(str), strict=True))
        subject = recording.map(owner)
        prefix = names.map(lambda name: tables.normal_id(re.split(r"[_\- ]", _stem(name))[0]))
        named = prefix.map(subjects)
        # If names begin with the subject, so do those of recordings that the cohort lacks.
        if subject.notna().any() and (named == subject)[subject.notna()].all():
            subject = named.astype(object).where(named.notna(), prefix)
    if subject.isna().all():
        raise vagus.VagusError(
            f"{path.name} names no subject or recording of the cohort. It has "
            f"{tables.listed(names, 3) or 'no rows'}; the cohort has "
            f"{tables.listed(units['recording'], 3)}."
        )
    return pd.DataFrame({"subject": subject, "recording": recording, "fold": given["fold"]})


def _by_key(units: pd.DataFrame, column: str) -> dict[str, str]:
    """The cohort's names by how a table may spell them: whole, or short where that is unique."""
    names = units[column].astype(str)
    sets = units["dataset"].astype(str) if "dataset" in units else [""] * len(units)
    short = [
        name[len(dataset) + 1 :] if dataset and name.startswith(dataset) else name
        for name, dataset in zip(names, sets, strict=True)
    ]
    keys = map(_stem if column == "recording" else tables.normal_id, short)
    pairs = pd.DataFrame({"key": list(keys), "name": names.to_numpy()}).drop_duplicates()
    unique = pairs.drop_duplicates("key", keep=False)
    return dict(unique.to_numpy()) | {tables.normal_id(name): name for name in names}


def _stem(name: str) -> str:
    return tables.normal_id(_FILE_ENDING.sub("", re.split(r"[\\/]", name)[-1]))
