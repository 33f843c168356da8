"""Resampling, band filters, trimming and scaling, none of which crosses a gap."""

import vagus

VAGUS_CONTRACT = 1


@vagus.hookimpl
def vagus_preprocessors() -> list[vagus.Declaration]:
    """The steps of this plugin."""
    return [
        vagus.Declaration(name, summary, f"vagus_filters.{target}")
        for name, summary, target in (
            ("resample", "Change the sampling rate, without aliasing", "_resample:Resample"),
            ("butterworth", "Butterworth band, high-pass or low-pass", "_bands:Butterworth"),
            ("chebyshev2", "Chebyshev II band, high-pass or low-pass", "_bands:Chebyshev2"),
            ("trim", "Keep one stretch of a signal", "_trim:Trim"),
            ("scale", "Scale a signal by its own peak or spread", "_scale:Scale"),
            (
                "require-length",
                "Mark a recording that is too short as unusable",
                "_length:RequireLength",
            ),
        )
    ]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    """Inputs for the conformance kit."""
    target = "vagus_filters._examples:band"
    return [vagus.Declaration(name, "A band", target) for name in ("butterworth", "chebyshev2")]
