"""The properties by which a saved model tells whether a recording is familiar."""

from __future__ import annotations

import warnings
from collections.abc import Container, Mapping

import attrs

from vagus._cache import Store
from vagus._contract import Recording
from vagus._execute import say
from vagus._extract.recording import Job, KeyedChain, example_of
from vagus._plugins import catalogue, explain, load_target
from vagus._recipe import Chain

Profile = Mapping[str, Mapping[str, tuple[float, float]]]
"""By the name of what measured it, each property's value and the least difference that matters."""


def profile_of(recording: Recording, chain: Chain, wanted: Container[str] | None = None) -> Profile:
    """Measure a preprocessed recording with every installed profile, or with those wanted."""
    steps = (*chain.preprocessors, *(each.step for each in chain.features))
    read = {name for step in steps for name in step.needs()}
    signals = {name: signal for name, signal in recording.signals.items() if name in read}
    recording, found = attrs.evolve(recording, signals=signals, annotations={}), {}
    for _, declared in catalogue().declared("vagus_profiles"):
        if wanted is None or declared.name in wanted:
            try:
                with warnings.catch_warnings(action="ignore"):
                    found[declared.name] = dict(load_target(declared.target)(recording))
            except Exception as error:
                say(f"The profile {declared.name} failed, and is left out. {explain(error)}")
    return found


def profile_job(job: Job, shared: tuple[list[KeyedChain], Store]) -> Profile:
    """The same in a worker, for a recording of a cohort."""
    recording = example_of(job, shared)
    return profile_of(recording, shared[0][0].chain) if recording else {}
