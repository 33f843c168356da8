"""Heart-rate variability and breathing patterns."""

import vagus

VAGUS_CONTRACT = 1

THESIS_MEASURES = (
    *("mean_hr", "min_hr", "max_hr", "std_hr", "rmssd", "sdsd", "nn50", "pnn50", "nn20", "pnn20"),
    *("sdnn", "mean_nn", "median_nn", "cvnn", "cvsd", "range_nn"),
    *("total_power", "vlf", "lf", "hf", "lfnu", "hfnu", "lf_hf"),
)
"""The measures of ``hrv`` that Braga's thesis on sleep staging uses."""


@vagus.hookimpl
def vagus_preprocessors() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "peaks", "Beats or breaths from a wave or an envelope", "vagus_hrv._peaks:Peaks"
        ),
        vagus.Declaration(
            "normal-beats",
            "Reject intervals that are out of range or unlike their neighbours",
            "vagus_hrv._normal_beats:NormalBeats",
        ),
    ]


@vagus.hookimpl
def vagus_extractors() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "hrv",
            "Heart rate and its variability: time, frequency, non-linear",
            "vagus_hrv._hrv:Hrv",
        ),
        vagus.Declaration(
            "breathing",
            "Rate, depth, timing and spectrum of breathing",
            "vagus_hrv._breathing:Breathing",
        ),
    ]


@vagus.hookimpl
def vagus_profiles() -> list[vagus.Declaration]:
    summary = "A heart rate's level, spread and course"
    return [vagus.Declaration("heart-rate", summary, "vagus_hrv._profile:heart_rate")]
