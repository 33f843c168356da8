"""A recipe's features as one table for the user."""

from __future__ import annotations

import numpy as np
import pandas as pd

from vagus._learn import feature_frame
from vagus._recipe import Recipe
from vagus._study.feature_tables import FeatureTables
from vagus._study.findings import say_skipped


def exported(recipe: Recipe, tables: FeatureTables) -> pd.DataFrame:
    """The first method's rows, each named and with its label as the data gives it, if it does."""
    cohort, labels, features = tables.cohort, tables.cohort.labels, next(iter(tables.of.values()))
    table, left_out = features.table, say_skipped(tables)
    names = ["dataset"] * (len(recipe.sources) > 1) + ["subject", "recording"]
    rows = cohort.table[names].iloc[table.member].reset_index(drop=True)
    rows["start_s"] = table.start_s
    if recipe.target and any(label is not None for label in labels.values()):
        given = []
        for at, own in features.windows.items():
            label = labels.get(cohort.members[at].name) if own.labels is None else own.labels
            given.append(np.broadcast_to(np.asarray(label, object), own.usable.shape)[own.usable])
        rows[recipe.target.column] = pd.Series(np.concatenate(given)).replace("", None)
    numbers = feature_frame(table.numbers, table.columns, table.arrays, rows.index)
    whole = pd.concat([rows.infer_objects(), numbers], axis=1)
    whole.attrs["skipped"] = dict(left_out.itertuples(index=False))
    return whole
