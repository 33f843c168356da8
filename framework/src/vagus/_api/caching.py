"""Looking at the cache, and emptying it."""

from __future__ import annotations

import pandas as pd

from vagus._cache import AREAS, Store, cache_folder


def cache(*, clear: bool = False) -> pd.DataFrame:
    """Show the cache, and with ``clear`` empty it first.

    Returns:
        Each ``area`` with its ``entries`` and ``size_mb``. ``attrs["folder"]`` says where it is.

    >>> vagus.cache()["area"].tolist()
    ['files', 'signals', 'features', 'folds', 'runs']
    """
    store = Store(cache_folder())
    if clear:
        store.prune(0)
    sizes = {area: [stat.st_size for _, stat in store.entries(area)] for area in AREAS}
    rows = [(area, len(each), round(sum(each) / 1e6, 1)) for area, each in sizes.items()]
    frame = pd.DataFrame(rows, columns=["area", "entries", "size_mb"])
    frame.attrs["folder"] = str(store.folder)
    return frame
