"""Heart murmurs, from the sound of each phase of the cardiac cycle."""

from pathlib import Path

import vagus

VAGUS_CONTRACT = 1


def _declare(name: str, summary: str, target: str) -> list[vagus.Declaration]:
    return [vagus.Declaration(name, summary, f"vagus_murmur.{target}")]


@vagus.hookimpl
def vagus_preprocessors() -> list[vagus.Declaration]:
    summary = "How much louder each systole is than its diastole"
    return _declare("systolic-excess", summary, "_phases:SystolicExcess")


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    summary = "Loudness along a typical cardiac cycle, by band"
    return _declare("heart-phases", summary, "_phases:HeartPhases")


@vagus.hookimpl
def vagus_models() -> list[vagus.Declaration]:
    summary = "Another model, with a verdict on each patient from their highest site"
    return _declare("highest-site", summary, "_sites:HighestSite")


@vagus.hookimpl
def vagus_evaluators() -> list[vagus.Declaration]:
    return _declare("by-patient", "Score patients by their highest site", "_sites:ByPatient")


@vagus.hookimpl
def vagus_figures() -> list[vagus.Figure]:
    caption = "Where the evidence for a murmur lies"
    return [
        vagus.Figure("murmur-evidence", caption, "vagus_murmur._figure:evidence", of="recording")
    ]


@vagus.hookimpl
def vagus_saved_models() -> list[vagus.Resource]:
    path = Path(__file__).with_name("models") / "heart-murmur.vagus"
    return [vagus.Resource("heart-murmur", "A murmur in a heart sound, fitted on CirCor", path)]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    return _declare("*", "A small input", "_examples:example")
