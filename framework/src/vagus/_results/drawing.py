"""The figures that plugins can draw of a recording, a run or predictions."""

from __future__ import annotations

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vagus._contract import Recording
from vagus._errors import VagusError
from vagus._execute import say
from vagus._plugins import Figure, catalogue, explain, load_target, provider
from vagus._results.writing import drafting


def figures(subject: Any) -> Iterator[tuple[Figure, Any]]:
    """Draw what the installed plugins can of a ``subject``: a recording, a run or predictions.

    Yields:
        Each declaration that has something to show, with its matplotlib figure. One that fails is
        reported and spares the rest.

    >>> wave = vagus.Recording({"audio": vagus.Signal(np.sin(np.arange(4000)), rate_hz=4000)})
    >>> "signals" in [declared.name for declared, figure in vagus.figures(wave)]
    True
    """
    kinds = {Recording: "recording", pd.DataFrame: "predictions", type(None): None}
    for _, declared in catalogue().declared("vagus_figures"):
        if declared.of == kinds.get(type(subject), "run"):
            try:
                figure = load_target(declared.target)(subject)
            except Exception as error:
                say(f"The figure {declared.name!r} failed. {explain(error)}")
                continue
            if figure is not None:
                yield declared, figure


def write_figures(subject: Any, path: Path, below: Any = None) -> None:
    """Draw all figures of a subject, and of another ``below`` it, into one PNG."""
    if path.suffix.lower() != ".png":
        raise VagusError(f"{path}: a plot is written as .png.")
    drawn = [figure for each in (subject, below) for _, figure in figures(each)]
    if not drawn:
        owner = provider("figures", "signals")
        installed = owner is None or any(p.distribution == owner.name for p in catalogue().plugins)
        advice = "" if owner is None or installed else f" {owner.advice()}"
        raise VagusError(f"No installed plugin has a figure for this.{advice}")
    import matplotlib.image  # The plugins that drew the figures brought it.

    pictures = []
    for figure in drawn:
        figure.savefig(stream := io.BytesIO(), format="png", dpi=110, facecolor="white")
        stream.seek(0)
        pictures.append(matplotlib.image.imread(stream))
    width = max(picture.shape[1] for picture in pictures)
    widths = ([(0, 0), (0, width - picture.shape[1]), (0, 0)] for picture in pictures)
    page = np.vstack(
        [np.pad(p, w, constant_values=1) for p, w in zip(pictures, widths, strict=True)]
    )
    with drafting(path) as draft:
        matplotlib.image.imsave(draft, page, format="png")
