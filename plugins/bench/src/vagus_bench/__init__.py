"""A standing benchmark that places a new method among others."""

import tomllib
from pathlib import Path

import vagus

VAGUS_CONTRACT = 1


@vagus.hookimpl
def vagus_tasks() -> list[vagus.Resource]:
    return [
        vagus.Resource(path.stem, tomllib.loads(path.read_text("utf-8"))["title"], path)
        for path in sorted((Path(__file__).parent / "tasks").glob("*.toml"))
    ]


@vagus.hookimpl
def vagus_readers() -> list[vagus.Declaration]:
    summary = "Some of another reader's subjects, picked by their ids alone"
    return [vagus.Declaration("subset", summary, "vagus_bench._steps:Subset")]


@vagus.hookimpl
def vagus_models() -> list[vagus.Declaration]:
    summary = "The same answer for everyone"
    return [vagus.Declaration("no-signal", summary, "vagus_bench._steps:NoSignal")]


@vagus.hookimpl
def vagus_evaluators() -> list[vagus.Declaration]:
    summary = "Folds that depend on each subject's id alone"
    return [vagus.Declaration("hashed-subjects", summary, "vagus_bench._steps:HashedSubjects")]


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    summary = "Place a new extractor, model or recipe among standing entries"
    return [vagus.Declaration("bench", summary, "vagus_bench._command:configure")]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    return [vagus.Declaration("subset", "Simulated chests", "vagus_bench._steps:example")]
