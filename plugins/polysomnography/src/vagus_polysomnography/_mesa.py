"""The reader of the MESA Sleep cohort."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, Literal

import attrs

import vagus
from vagus import tables
from vagus_polysomnography._channels import CHANNELS_DOC, Channels
from vagus_polysomnography._edf import Edf
from vagus_polysomnography._edf_format import read_header
from vagus_polysomnography._folders import find
from vagus_polysomnography._xml import read_xml

DAMAGED_SCORING = (1738, 6476)
_NIGHT = r"mesa-sleep-(\d+(?:-\d+)?)"  # -2 marks a second night, which only simulations have


def _covariates(folder: Path) -> dict[int, dict[str, Any]]:
    """Age and sex by participant, from the newest table of the cohort."""
    files = tables.find_files(folder, "mesa-sleep-dataset*.csv")
    if not files:
        return {}
    frame = tables.read_table(files[-1], expect=["mesaid"], numbers=["mesaid"])
    age, sex = (tables.find_column(frame.columns, name) for name in ("sleepage5c", "gender1"))
    frame = frame.dropna(subset="mesaid").drop_duplicates("mesaid").set_index("mesaid")
    known = frame[[name for name in (age, sex) if name]].rename(columns={age: "age", sex: "sex"})
    if sex:
        known = known.assign(sex=known["sex"].map({0: "F", 1: "M"}))
    return {int(number): row for number, row in known.to_dict("index").items()}


@attrs.frozen
class Mesa(Edf):
    """MESA Sleep: the finger sensor's ``ppg``, ``spo2`` and ``heart_rate``, and scored stages.

    Labels and rates come from each night's header. Age and sex are covariates, if the cohort's
    table is there. Written from the documentation; no real night of MESA has been read with it.
    """

    citation = (
        "Chen et al. 2015, Sleep 38(6):877-888, https://doi.org/10.5665/sleep.4732; Zhang et al. "
        "2018, JAMIA 25(10):1351-1358, https://doi.org/10.1093/jamia/ocy064"
    )

    channels: Channels | None = vagus.param(
        {"ppg": "Pleth", "spo2": "SpO2", "heart_rate": "HR"}, CHANNELS_DOC
    )
    scoring: Literal["nsrr", "profusion"] = vagus.param(
        "nsrr", "Which XML to read for a night that has both."
    )
    nights: int | None = vagus.param(None, "Read only the first so many nights.", at_least=1)

    def cohort(self) -> vagus.Cohort:
        folder = self.existing_path()
        edfs = find(folder, rf"{_NIGHT}\.edf")
        other = "profusion" if self.scoring == "nsrr" else "nsrr"
        xmls = find(folder, rf"{_NIGHT}-{other}\.xml")
        xmls |= find(folder, rf"{_NIGHT}-{self.scoring}\.xml")
        if not edfs:
            raise vagus.VagusError(
                f"There is no mesa-sleep-NNNN.edf in {folder}. Point at the folder that holds "
                "polysomnography/, or make a simulated one: vagus simulate mesa --out DIR"
            )
        covariates = _covariates(folder)
        entries, skipped, simulated = [], {}, False
        for number in sorted(edfs.keys() | xmls.keys())[: self.nights]:
            try:
                entry = self._night(number, edfs.get(number), xmls.get(number))
            except vagus.VagusError as error:
                skipped[f"mesa-sleep-{number}"] = str(error)
                continue
            entries.append(
                attrs.evolve(entry, covariates=covariates.get(int(entry.subject or 0), {}))
            )
            simulated = simulated or "simulated" in read_header(edfs[number]).recording.lower()
        note = "These nights are simulated. Their scores say nothing of real recordings."
        return vagus.Cohort(entries, skipped=skipped, notes=[note] * simulated)

    def _night(self, number: str, edf: Path | None, xml: Path | None) -> vagus.Entry:
        if edf is None or xml is None:
            raise vagus.VagusError(f"Its {'EDF' if edf is None else 'scoring (XML)'} is missing.")
        if int(subject := number.partition("-")[0]) in DAMAGED_SCORING:
            raise vagus.VagusError("Its scoring is damaged, as the publisher states.")
        [entry] = self.entries_in(edf)
        return attrs.evolve(
            entry, subject=subject, files=(edf, xml), annotations=("stage", "event")
        )

    def entries_in(self, file: Path) -> Sequence[vagus.Entry]:
        return [attrs.evolve(entry, annotations=()) for entry in super().entries_in(file)]

    def load(self, entry: vagus.Entry) -> vagus.Recording:
        recording = super().load(entry)
        if len(entry.files) == 1:
            return recording
        return attrs.evolve(recording, annotations=read_xml(entry.files[1]).annotations)
