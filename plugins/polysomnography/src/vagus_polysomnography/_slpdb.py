"""The reader of the MIT-BIH Polysomnographic Database."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import attrs

import vagus
from vagus_polysomnography._channels import CHANNELS_DOC, Channels
from vagus_polysomnography._wfdb import Wfdb
from vagus_polysomnography._wfdb_format import read_header


@attrs.frozen
class Slpdb(Wfdb):
    """The MIT-BIH Polysomnographic Database: ``beats``, and stages as the annotation ``stage``.

    Records such as slp01a and slp01b are one person. Age, sex and weight are covariates.
    """

    citation = (
        "Ichimaru and Moody 1999, Psychiatry and Clinical Neurosciences 53(2):175-177, "
        "https://doi.org/10.1046/j.1440-1819.1999.00527.x"
    )

    channels: Channels | None = vagus.param((), CHANNELS_DOC + " By default none.")

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        [entry] = super().entries_in(file)
        for ending in (".hea", ".ecg", ".st"):
            if not file.with_suffix(ending).exists():
                raise vagus.VagusError(f"{file.stem}{ending} is missing.")
        covariates: dict[str, Any] = {}
        for comment in read_header(file.with_suffix(".hea")).comments:
            if match := re.match(r"(\d+|x) ([MF]) (\d+|x)\b", comment):
                age, weight = (None if text == "x" else float(text) for text in match.group(1, 3))
                covariates = {"age": age, "sex": match[2], "weight_kg": weight}
        subject = re.sub(r"(?<=\d)[a-z]$", "", file.stem)
        return [attrs.evolve(entry, subject=subject, covariates=covariates)]
