"""Functions of the top-level package whose work a first-party plugin does."""

from __future__ import annotations

from typing import Any

from vagus._plugins import load_target


def compare(*runs: Any, **options: Any) -> Any:
    """Test finished runs against each other, paired by subject. It needs the plugin ``evaluation``.

    Args:
        runs: Runs or their folders. A single run's variants are compared.
        options: ``metric``, ``level`` and ``all_variants``; see ``vagus_evaluation.comparing``.

    Returns:
        For each pair, both scores, their ``difference`` with its 95% interval, and ``p_holm``.

    Raises:
        VagusError: If the runs have other targets, or share no test subject.

    >>> ill = np.arange(12) % 2  # Simulated noise, louder in the ill.
    >>> arrays = [np.random.default_rng(n).normal(0, 1 + ill[n], 500) for n in range(12)]
    >>> frame = pd.DataFrame({"subject": range(12), "ill": ill, "rate_hz": 100, "samples": arrays})
    >>> loudness = {"use": "statistics", "columns": ["audio_std"]}
    >>> recipe = {"target": {"column": "ill"}, "features": [loudness], "model": "logistic"}
    >>> runs = [vagus.run(recipe, frame, {"model": name}, jobs=0) for name in ("logistic", "tree")]
    >>> vagus.compare(*runs)["subjects"].tolist()
    [12]
    """
    return load_target("vagus_evaluation.comparing:compare")(*runs, **options)


def demo(*arguments: Any, **options: Any) -> Any:
    """Run a small study on a simulated cohort, with a planted shortcut. It needs ``studies``.

    ``arguments`` and ``options`` go to ``vagus_studies.demo.demo``; the first is the run folder.

    Returns:
        The finished run.

    Raises:
        VagusError: If the plugin is absent, or the folder holds something else.

    >>> set(vagus.demo("first-look").findings["kind"]) >= {"shortcut"}
    True
    """
    return load_target("vagus_studies.demo:demo")(*arguments, **options)
