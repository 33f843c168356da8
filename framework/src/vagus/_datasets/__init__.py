"""The public data sets that plugins know, and fetching the open ones."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

import attrs

from vagus._errors import VagusError
from vagus._plugins import DataSet, catalogue

if TYPE_CHECKING:
    import pandas as pd


def known_sets(name: str | None = None) -> list[DataSet]:
    """Every known data set, or the one of this name."""
    if name is not None:
        return [catalogue().named("vagus_datasets", name, "data set")]
    declared = catalogue().declared("vagus_datasets")
    return sorted((known for _, known in declared), key=lambda known: known.name)


def datasets() -> pd.DataFrame:
    """List the public data sets that the installed plugins know.

    Returns:
        A row for each: ``name``, ``summary``, ``open`` (whether ``get_data`` can fetch it),
        ``citation``, ``terms``, ``layout`` and ``page``.

    >>> bool(vagus.datasets().set_index("name").loc["circor", "open"])
    True
    """
    import pandas as pd

    rows = [{**attrs.asdict(known), "open": bool(known.files_url)} for known in known_sets()]
    columns = ["name", "summary", "open", "citation", "terms", "layout", "page"]
    return pd.DataFrame(rows, columns=columns)


def get_data(name: str, out: str | Path | None = None, mirror: str | None = None) -> Path:
    """Download an open data set, checking every file, and return its folder.

    Calling it again goes on from where it stopped.

    Args:
        name: One of ``datasets()``.
        out: The folder to fill; by default ``data/NAME``.
        mirror: The address of a copy: the folder with ``SHA256SUMS.txt``, or a whole site's root.

    Raises:
        VagusError: The set has to be fetched by hand, or a file cannot be had or is damaged.

    >>> vagus.get_data("circor")  # doctest: +SKIP
    PosixPath('data/circor')
    >>> vagus.get_data("mesa")
    Traceback (most recent call last):
    vagus._errors.VagusError: Vagus cannot download mesa. Get it or apply for it at ...
    """
    from vagus._datasets.download import download

    (known,) = known_sets(name)
    if known.files_url is None:
        raise VagusError(
            f"Vagus cannot download {name}. Get it or apply for it at {known.page} "
            f"(terms: {known.terms}). Then pass its folder with --data."
        )
    folder = Path("data", name) if out is None else Path(out)
    download(known.files_url, known.include, folder, mirror)
    return folder
