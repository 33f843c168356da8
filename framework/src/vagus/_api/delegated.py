"""Functions of the top-level package whose work a first-party plugin does."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from vagus._api.arguments import File
from vagus._plugins import catalogue, load_target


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


def bench(
    data: File,
    out: File,
    *,
    features: str | Mapping[str, Any] | None = None,
    model: str | Mapping[str, Any] | None = None,
    recipe: File | None = None,
    tasks: Sequence[str] | None = None,
    quick: bool = False,
    jobs: int | None = None,
    cluster: str | None = None,
) -> pd.DataFrame:
    """Place a new method among standing entries on fixed tasks. It needs the plugin ``bench``.

    Args:
        data: The folder that holds a subfolder for each data set.
        out: Where the results go. In an earlier benchmark's folder, only what is new is run.
        features: A new extractor, by name or as a recipe's table.
        model: A new model, likewise.
        recipe: A recipe, whose first method is the new entry.
        tasks: The names of the tasks to run; by default all that have their data.
        quick: Whether to use subsets of the subjects, and no encoder.
        jobs: As for ``run``.
        cluster: As for ``run``.

    Returns:
        The rows of ``bench.csv``. ``attrs["left_out"]`` says why any task or entry is not.

    Raises:
        VagusError: If no task can be run, a step is unknown, or ``out`` holds something else.

    >>> Path("data").mkdir()
    >>> vagus.bench("data", "ranking", features="mfcc", tasks=["lung-kauh"])
    Traceback (most recent call last):
    vagus._errors.VagusError: No task could be run. - There is no data/kauh. It is at ...
    """
    declared = [task for _, task in catalogue().declared("vagus_tasks")]
    entry = {"features": features, "model": model, "recipe": recipe}
    options = {"tasks": tasks, "quick": quick, "jobs": jobs, "cluster": cluster}
    return load_target("vagus_bench._bench:bench")(declared, data, out, **entry, **options)
