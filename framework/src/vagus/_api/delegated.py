"""Functions of the top-level package whose work a first-party plugin does."""

from __future__ import annotations

from typing import Any

from vagus._plugins import load_target


def compare(*runs: Any, **options: Any) -> Any:
    """Compare finished runs subject by subject; see ``vagus_evaluation.comparing.compare``."""
    return load_target("vagus_evaluation.comparing:compare")(*runs, **options)


def demo(*arguments: Any, **options: Any) -> Any:
    """Run a small study on a simulated cohort; see ``vagus_studies.demo.demo``."""
    return load_target("vagus_studies.demo:demo")(*arguments, **options)
