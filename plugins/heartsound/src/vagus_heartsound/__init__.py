"""Bands, envelopes, segmentation and rates of heart and lung sounds."""

import vagus

VAGUS_CONTRACT = 1

_STEPS = {
    "chest-bands": ("The heart and lung bands of a chest sound", "_cleaning:ChestBands"),
    "despike": ("Remove spikes far above the usual peaks", "_cleaning:Despike"),
    "screen-sound": ("Mark crying, clipping and dropouts as unusable", "_cleaning:ScreenSound"),
    "heart-envelope": ("One of seven heart sound envelopes", "_outlines:HeartEnvelope"),
    "lung-envelope": ("One of nine lung sound envelopes", "_outlines:LungEnvelope"),
    "heart-peaks": ("Heart sounds by Liang's or Gierałtowski's detector", "_outlines:HeartPeaks"),
    "breath-peaks": ("Peaks of a lung sound envelope", "_outlines:BreathPeaks"),
    "breath-detection": (
        "Where breathing is heard, by a small network",
        "_breaths:BreathDetection",
    ),
    "heart-segmentation": ("S1, systole, S2 and diastole", "_vitals:HeartSegmentation"),
    "heart-rate": ("Heart rate from sound, every second", "_vitals:HeartRate"),
    "breathing-rate": ("Breathing rate from sound, every second", "_vitals:BreathingRate"),
}


@vagus.hookimpl
def vagus_preprocessors() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(name, summary, f"vagus_heartsound.{target}")
        for name, (summary, target) in _STEPS.items()
    ]


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    summary = "How plainly breath-detection hears breathing"
    return [
        vagus.Declaration("breath-evidence", summary, "vagus_heartsound._breaths:BreathEvidence")
    ]


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "fit-segmenter",
            "Fit the heart sound segmenter on annotated recordings, or test it",
            "vagus_heartsound._command:configure",
        ),
        vagus.Declaration(
            "fit-breath-detector",
            "Fit the breath detector on recordings with marked breaths",
            "vagus_heartsound._breaths_command:configure",
        ),
    ]


@vagus.hookimpl
def vagus_figures() -> list[vagus.Figure]:
    target = "vagus_heartsound._figure:heart_states"
    return [vagus.Figure("heart-states", "S1 and S2 along the sound", target, of="recording")]
