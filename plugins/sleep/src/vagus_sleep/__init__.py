"""Sleep staging from the heart: features and models of whole nights, and hypnograms."""

from pathlib import Path

import vagus

VAGUS_CONTRACT = 1


@vagus.hookimpl
def vagus_readers() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "thinned",
            "Another reader's nights, with copies as sparser watches would store them",
            "vagus_sleep._thinned:Thinned",
        )
    ]


@vagus.hookimpl
def vagus_preprocessors() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "pulse-rate",
            "Heart rate at 1 Hz, from beats or a device's readings",
            "vagus_sleep._pulse_rate:PulseRate",
        ),
        vagus.Declaration(
            "night-rate",
            "Heart rate at 1 Hz from beats or sparse readings, less what cannot be trusted",
            "vagus_sleep._night_rate:NightRate",
        ),
        vagus.Declaration(
            "expected-kappa",
            "Say how well nights of this density are staged",
            "vagus_sleep._expectation:ExpectedKappa",
        ),
    ]


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "rate-dynamics",
            "Level, swings and surges of the heart rate",
            "vagus_sleep._rate_dynamics:RateDynamics",
        ),
        vagus.Declaration(
            "rate-texture",
            "Quantiles, floor and trend of the heart rate, and the spacing of its readings",
            "vagus_sleep._texture:RateTexture",
        ),
        vagus.Declaration(
            "movement",
            "Movement in the night, from counts, steps or an accelerometer",
            "vagus_sleep._movement:Movement",
        ),
        vagus.Declaration(
            "beat-rhythm",
            "Evenness of breathing and cycles of apnoea, from beats",
            "vagus_sleep._beat_rhythm:BeatRhythm",
        ),
        vagus.Declaration(
            "night-context",
            "Any features, scaled within the night and averaged over minutes to hours",
            "vagus_sleep._context:NightContext",
        ),
        vagus.Declaration(
            "time-of-night",
            "When in the night each epoch is",
            "vagus_sleep._time_of_night:TimeOfNight",
        ),
    ]


@vagus.hookimpl
def vagus_models() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "sleep-sequence",
            "Decode a whole night from any model's probabilities",
            "vagus_sleep._sequence:SleepSequence",
        ),
        vagus.Declaration(
            "sleep-ensemble",
            "Stage whole nights at any density, with or without movement and beats",
            "vagus_sleep._ensemble:SleepEnsemble",
        ),
        vagus.Declaration(
            "own-history",
            "Feed any model its own two preceding predictions",
            "vagus_sleep._feedback:OwnHistory",
        ),
    ]


@vagus.hookimpl
def vagus_saved_models() -> list[vagus.Resource]:
    return [
        vagus.Resource(
            "sleep-heart-rate",
            "Wake, NREM and REM from a watch export, a pulse wave or a list of beats",
            Path(__file__).parent / "models" / "sleep-heart-rate.vagus",
        ),
        vagus.Resource(
            "sleep-stages",
            "Wake, light, deep and REM sleep from a watch export, a pulse wave or a list of beats",
            Path(__file__).parent / "models" / "sleep-stages.vagus",
        ),
    ]


@vagus.hookimpl
def vagus_figures() -> list[vagus.Figure]:
    return [
        vagus.Figure(
            "hypnogram",
            "The night's stages and cycles, and the probability of each stage",
            "vagus_sleep._figure:hypnogram",
            of="predictions",
        )
    ]


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "agree", "Compare two hypnograms by clock time", "vagus_sleep._commands:agree"
        ),
        vagus.Declaration(
            "night", "Summarise and draw the nights of a hypnogram", "vagus_sleep._commands:night"
        ),
    ]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    steps = ["pulse-rate", "night-rate", "expected-kappa", "rate-texture", "movement"]
    steps += ["thinned", "sleep-ensemble"]
    return [vagus.Declaration(step, "A night", "vagus_sleep._examples:example") for step in steps]
