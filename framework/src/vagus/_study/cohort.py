"""The first stage: listing the recordings of every data set in a recipe."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping

import attrs

from vagus._contract import Cohort, Entry, Finding
from vagus._errors import VagusError, listed
from vagus._extract import list_frame
from vagus._plugins import explain
from vagus._recipe import Chain, Recipe, Source, name_of


@attrs.frozen(eq=False)
class Member:
    """One listed recording. ``annotation`` names what labels its windows, if the target is one."""

    name: str
    subject: str
    source: Source
    entry: Entry
    annotation: str | None


@attrs.frozen(eq=False, kw_only=True)
class ListedCohort:
    """A study's recordings, or the ``faults`` that kept readers from listing them.

    ``unlisted`` has the reason for each recording that a reader cannot offer.
    """

    members: tuple[Member, ...] = ()
    unlisted: Mapping[str, str] = attrs.field(factory=dict)
    findings: tuple[Finding, ...] = ()
    faults: tuple[str, ...] = ()


def list_cohort(recipe: Recipe) -> ListedCohort:
    """Ask each reader for its recordings. With several data sets, names begin with the set's."""
    members: list[Member] = []
    findings, faults = [Finding("note", note) for note in recipe.notes], []
    unlisted: dict[str, str] = {}
    for source in recipe.sources:
        try:
            cohort = _listed(source, recipe.methods[0].chain if recipe.methods else None)
        except Exception as error:
            faults.append(f"[data] {source.name}: {explain(error)}")
            continue
        prefix = f"{source.name}/" * (len(recipe.sources) > 1)
        column = source.target.column if source.target else None
        annotation = column if any(column in e.annotations for e in cohort.entries) else None
        for entry in cohort.entries:
            subject = entry.recording if entry.subject is None else entry.subject
            names = f"{prefix}{entry.recording}", f"{prefix}{subject}"
            members.append(Member(*names, source, entry, annotation))
        unlisted |= {f"{prefix}{name}": reason for name, reason in cohort.skipped.items()}
        findings += (Finding("note", f"{source.name}: {n}" if prefix else n) for n in cohort.notes)
        if unknown := sum(entry.subject is None for entry in cohort.entries):
            message = (
                f"{source.name} has no subject ids for {unknown} of {len(cohort.entries)} "
                "recordings. Each counts as a subject of its own, so one person may be on both "
                "sides of a split and scores may be too high."
            )
            findings.append(Finding("subjects", message))
    if faults:
        return ListedCohort(faults=tuple(faults))
    return ListedCohort(members=tuple(members), unlisted=unlisted, findings=tuple(findings))


def _listed(source: Source, chain: Chain | None) -> Cohort:
    if source.frame is None:
        cohort = source.reader.cohort()
    else:
        cohort = list_frame(source.reader, source.frame, chain.sole_input() if chain else "signal")
    if not cohort.entries:
        why = "".join(f" {name}: {reason}" for name, reason in list(cohort.skipped.items())[:2])
        place = source.reader.path or "its data"
        raise VagusError(f"The reader {name_of(source.reader)} finds no recording in {place}.{why}")
    names = Counter(entry.recording for entry in cohort.entries)
    if twice := [name for name, count in names.items() if count > 1]:
        raise VagusError(f"Several recordings have the name {listed(twice, 3)}.")
    return cohort
