"""Wheezes and crackles in lung sounds, and where they are."""

from pathlib import Path

import vagus

VAGUS_CONTRACT = 1


def _declared(name: str, summary: str, target: str) -> list[vagus.Declaration]:
    return [vagus.Declaration(name, summary, f"vagus_lungsound.{target}")]


@vagus.hookimpl
def vagus_preprocessors() -> list[vagus.Declaration]:
    summary = "Wheezes and crackles with their times, by a small network"
    return _declared("lung-sound-events", summary, "_detector:LungSoundEvents")


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    summary = "How strongly lung-sound-events hears wheeze, crackle and breath"
    return _declared("lung-sound-scores", summary, "_scores:LungSoundScores")


@vagus.hookimpl
def vagus_evaluators() -> list[vagus.Declaration]:
    summary = "Whether lung-sound-events was fitted on the subjects that a run tests"
    return _declared("detector-leaks", summary, "_audit:DetectorLeaks")


@vagus.hookimpl
def vagus_saved_models() -> list[vagus.Resource]:
    summary = "Normal, wheeze, crackle or both, fitted on the children of SPRSound"
    file = Path(__file__).with_name("models") / "lung-sounds.vagus"
    return [vagus.Resource("lung-sounds", summary, file)]


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    summary = "Fit the detector of wheezes and crackles on recordings with marked breaths"
    return _declared("fit-lung-sounds", summary, "_command:configure")


@vagus.hookimpl
def vagus_figures() -> list[vagus.Figure]:
    summary = "Where wheezes and crackles were heard"
    target = "vagus_lungsound._figure:evidence"
    return [vagus.Figure("lung-sounds", summary, target, of="recording")]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    return _declared("lung-sound-scores", "Random probabilities", "_examples:example")
