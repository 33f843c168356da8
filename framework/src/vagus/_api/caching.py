"""Looking at the cache, and emptying it."""

from __future__ import annotations

import pandas as pd

from vagus._cache import AREAS, Store, cache_folder


def cache(*, clear: bool = False) -> pd.DataFrame:
    """The entries and megabytes in each area of the cache. ``attrs["folder"]`` says where it is."""
    store = Store(cache_folder())
    if clear:
        store.prune(0)
    sizes = {area: [stat.st_size for _, stat in store.entries(area)] for area in AREAS}
    rows = [(area, len(each), round(sum(each) / 1e6, 1)) for area, each in sizes.items()]
    frame = pd.DataFrame(rows, columns=["area", "entries", "size_mb"])
    frame.attrs["folder"] = str(store.folder)
    return frame
