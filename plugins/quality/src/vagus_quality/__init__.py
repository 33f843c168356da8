"""Quality of heart and lung sounds, and a live monitor."""

from pathlib import Path

import vagus

VAGUS_CONTRACT = 1


def _declare(name: str, summary: str, target: str) -> vagus.Declaration:
    return vagus.Declaration(name, summary, f"vagus_quality.{target}")


@vagus.hookimpl
def vagus_readers() -> list[vagus.Declaration]:
    mixtures = "Simulated: real lung sounds mixed with noise at five levels"
    copies = "Rated sounds, with band-passed copies and copies in simulated noise"
    return [
        _declare("lung-mixtures", mixtures, "_mixer:LungMixtures"),
        _declare("quality-copies", copies, "_copies:QualityCopies"),
    ]


@vagus.hookimpl
def vagus_preprocessors() -> list[vagus.Declaration]:
    summary = "Mark spans that a quality model rates low as unusable"
    return [_declare("mark-low-quality", summary, "_marking:MarkLowQuality")]


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    summary = "The feature bank for heart and lung sound quality"
    return [_declare("sound-quality", summary, "_extractor:SoundQuality")]


@vagus.hookimpl
def vagus_models() -> list[vagus.Declaration]:
    return [
        _declare(
            "screened",
            "Another model, but the lowest level for what is no chest sound",
            "_screened:Screened",
        ),
        _declare(
            "lowered", "Another model, lowered by alarms, whistles and clipping", "_lowered:Lowered"
        ),
        _declare(
            "by-filter",
            "One model for raw sounds, another for band-passed ones",
            "_by_filter:ByFilter",
        ),
    ]


@vagus.hookimpl
def vagus_evaluators() -> list[vagus.Declaration]:
    summary = "Error of the heart or breathing rate at each quality level"
    balanced = "The usual metrics, and an MSE in which each level counts alike"
    return [
        _declare("vital-sign-error", summary, "_audit:VitalSignError"),
        _declare("level-metrics", balanced, "_balanced:LevelMetrics"),
        _declare(
            "poor-quality", "Levels against a flag of poor or acceptable", "_poor:PoorQuality"
        ),
    ]


@vagus.hookimpl
def vagus_saved_models() -> list[vagus.Resource]:
    summaries = {
        "heart-quality": "Heart sound quality from 1 to 5, fitted on PhysioNet 2016",
        "lung-quality": "Lung sound quality from 1 to 5, fitted on SPRSound and simulated mixtures",
    }
    folder = Path(__file__).with_name("models")
    return [
        vagus.Resource(name, text, folder / f"{name}.vagus") for name, text in summaries.items()
    ]


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    return [
        _declare("monitor", "Show sound quality and both rates every second", "_display:configure"),
        _declare(
            "quality-costs", "Measure the time of each quality feature", "_costs_command:configure"
        ),
    ]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    steps = ("screened", "lowered", "by-filter", "lung-mixtures", "quality-copies")
    return [_declare(step, "A small input", "_examples:example") for step in steps]
