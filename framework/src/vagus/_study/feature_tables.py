"""The third stage: each method's feature table, with an account of what is not in it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from vagus._contract import Failure, Finding
from vagus._errors import VagusError, listed
from vagus._extract import Block, Rows
from vagus._learn import (
    People,
    Table,
    assemble,
    covariate_columns,
    covariate_levels,
    history_columns,
    single_levels,
)
from vagus._recipe import Method, Recipe, identity
from vagus._study.cohort import Member
from vagus._study.extraction import Extraction, extract, ready_made_columns
from vagus._study.labelled import LabelledCohort, with_task
from vagus._study.resources import Resources

_MOST_NOTES = 20


@attrs.frozen(eq=False)
class FeatureTable:
    """One method's rows. Positions are those of the cohort.

    Attributes:
        table: The usable rows.
        windows: All windows of each recording in the table.
        labelled: Each recording's number of labelled rows, usable or not.
        failures: Why a recording that was tried has no row.
        covariates: The covariates that are features, as ``covariate_levels`` gives them.
        levels: The levels at which the rows can be scored.
    """

    table: Table
    windows: Mapping[int, Rows]
    labelled: NDArray[np.int64]
    failures: Mapping[str, str]
    covariates: Mapping[str, Any]
    levels: tuple[str, ...]


@attrs.frozen(eq=False)
class FeatureTables:
    """The tables by method, and the cohort as it stands once its recordings have been read."""

    cohort: LabelledCohort
    people: People
    of: Mapping[str, FeatureTable]
    computed: Mapping[str, int]
    worth_retrying: bool

    def level(self, method: Method) -> str:
        """The level of a method's headline and tuning."""
        levels, wanted = self.of[method.name].levels, method.aggregation.level
        if wanted not in (None, *levels):
            raise VagusError(f"[aggregate]: level = {wanted!r}, but the truth varies within one.")
        has_subjects = any(member.entry.subject is not None for member in self.cohort.members)
        return wanted or (levels if has_subjects else levels[:2])[-1]


def feature_tables(recipe: Recipe, cohort: LabelledCohort, resources: Resources) -> FeatureTables:
    """Extract the recordings, and join each method's rows. Equal methods share a table.

    If the recipe has a target, the task is decided anew on the recordings that gave rows.
    """
    chains = {identity(method.chain): method.chain for method in recipe.methods}
    limit_s, sketched = recipe.options.timeout_s, recipe.target is not None
    members, distinct = cohort.kept, list(chains.values())
    extraction = extract(members, distinct, resources, limit_s, "Recordings", sketched)
    _require_enough(extraction.blocks, recipe.options.max_skipped)
    cohort = _as_read(cohort, extraction)
    if recipe.target:
        cohort = with_task(recipe, cohort)
    shared: dict[str, FeatureTable] = {}
    tables = {}
    for method in recipe.methods:
        key = identity((method.chain, method.options.covariates, method.history))
        if key not in shared:
            at = list(chains).index(identity(method.chain))
            outcomes = {name: own[at] for name, own in extraction.blocks.items()}
            shared[key] = _gathered(method, cohort, outcomes)
        tables[method.name] = shared[key]
    if any(member.entry.features is not None for member in cohort.members):
        cohort = attrs.evolve(cohort, members=tuple(map(_without_rows, cohort.members)))
    people = People.of(cohort.table)
    return FeatureTables(cohort, people, tables, extraction.computed, extraction.worth_retrying)


def _require_enough(blocks: Mapping[str, list[Block | Failure]], most: float) -> None:
    for outcomes in zip(*blocks.values(), strict=True):
        failed = {
            n: b.reason for n, b in zip(blocks, outcomes, strict=True) if isinstance(b, Failure)
        }
        if len(failed) > most * len(blocks) or len(failed) == len(blocks):
            reason, count = Counter(failed.values()).most_common(1)[0]
            names = [name for name in failed if failed[name] == reason]
            raise VagusError(
                f"{len(failed)} of {len(blocks)} recordings failed, and max_skipped is "
                f"{most:g}. The commonest reason ({count}, as for {listed(names, 2)}): {reason}"
            )


def _as_read(cohort: LabelledCohort, extraction: Extraction) -> LabelledCohort:
    """The cohort with its annotations' labels and its steps' notes, less what gave no row."""
    labels, skipped = dict(cohort.labels), dict(cohort.skipped)
    about: dict[str, dict[str, None]] = {}
    given: set[str] = set()
    for name, own in extraction.blocks.items():
        cut = [block.rows for block in own if isinstance(block, Block)]
        given |= {rows.given for rows in cut if rows.given}
        if not any(rows.usable.any() for rows in cut):
            skipped[name] = _why_no_rows(own[0])
        elif annotated := [rows.labels for rows in cut if rows.labels is not None]:
            labels[name] = np.concatenate(annotated)
        for note in (note for rows in cut for note in rows.notes):
            about.setdefault(note, {})[name] = None
    ranked = sorted(about.items(), key=lambda item: -len(item[1]))
    notes = [
        f"{note} ({len(names)} recording{'s' * (len(names) > 1)}: {listed(names, 3)})"
        for note, names in ranked[:_MOST_NOTES]
    ]
    if rest := {name for _, names in ranked[_MOST_NOTES:] for name in names}:
        notes.append(f"{len(rest)} recordings have further notes, which vagus inspect shows.")
    findings = (*cohort.findings, *_boundaries(given), *(Finding("note", note) for note in notes))
    changes = {"labels": labels, "skipped": skipped, "facts": extraction.facts}
    return LabelledCohort.of(cohort, findings=findings, copies=extraction.copies, **changes)


def _boundaries(annotations: set[str]) -> list[Finding]:
    """The finding for rows that are annotated spans."""
    message = (
        f"The rows are the spans marked in {listed(map(repr, sorted(annotations)))}, so their "
        "scores rest on given boundaries. They do not show that such spans can be found in a new "
        "recording, and a span's length or place may itself hint at its label."
    )
    return [Finding("boundaries", message)] if annotations else []


def _without_rows(member: Member) -> Member:
    """Let go of ready-made features, which may be large and are in the table now."""
    features: Any = member.entry.features
    return attrs.evolve(member, entry=attrs.evolve(member.entry, features=features.iloc[:0].copy()))


def _why_no_rows(outcome: Block | Failure) -> str:
    if isinstance(outcome, Failure):
        return outcome.reason
    why = outcome.rows.why_unusable
    return f"It has no usable window with a label{why and f' ({why})'}."


def _gathered(
    method: Method, cohort: LabelledCohort, outcomes: Mapping[str, Block | Failure]
) -> FeatureTable:
    """Label the extracted rows, add covariates and history, and join them into one table."""
    members, truth = cohort.members, cohort.truth
    levels = covariate_levels(method.options.covariates, list(map(cohort.known, members)))
    labelled, failures = np.zeros(len(members), np.int64), {}
    kept: dict[int, Block] = {}
    codes: dict[int, NDArray[np.float64]] = {}
    extra: dict[int, dict[str, Any]] = {}
    for at, member in enumerate(members):
        if (block := outcomes.get(member.name)) is None:
            continue
        if isinstance(block, Failure):
            failures[member.name], labelled[at] = block.reason, -1
            continue
        rows = block.rows
        given = cohort.labels.get(member.name) if rows.labels is None else rows.labels
        codes[at] = np.broadcast_to(
            truth.coded(member, given) if truth else np.nan, rows.usable.shape
        )
        known = ~np.isnan(codes[at])
        labelled[at] = np.count_nonzero(known)
        if not (rows.usable & known if truth else rows.usable).any():
            failures[member.name] = _why_no_rows(block)
        elif member.name not in cohort.skipped:
            kept[at] = block
            extra[at] = covariate_columns(levels, cohort.known(member))
            extra[at] |= history_columns(codes[at], method.history)
    if not kept:
        raise VagusError(f"{method.name} has no usable row. {next(iter(failures.values()), '')}")
    # A recording that failed is taken to have had a typical number of rows.
    labelled[labelled < 0] = np.median(labelled[list(kept)])
    names = ready_made_columns(members[next(iter(kept))]) or method.chain.names
    windows = {at: block.rows for at, block in kept.items()}
    table, scored = assemble(kept, names, codes, extra), ["window"]
    if truth and not any(member.annotation for member in cohort.kept):
        member_of, subject = table.member[table.labelled], pd.factorize(cohort.table["subject"])[0]
        scored = single_levels(member_of, subject[member_of], table.truth[table.labelled])
    return FeatureTable(table, windows, labelled, failures, levels, tuple(scored))
