"""A finished run."""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import attrs
import pandas as pd

from vagus._contract import Entry, Reader, Recording, Task, Variant
from vagus._errors import VagusError, suggest
from vagus._extract import load_entry
from vagus._learn import aggregate, expanded
from vagus._recipe import Aggregation, locate, step_from
from vagus._results import headline


@attrs.define(eq=False, kw_only=True, repr=False, slots=False)
class Run:
    """The results of a study, as ``run`` returns them and ``open_run`` reads them.

    Attributes:
        folder: Where it is stored, if anywhere.
        recipe: The recipe with every default filled in.
        info: The contents of ``run.json``.
        cohort: A row for each recording, as in ``Study.cohort``.
        metrics: A row for each variant, level and metric. The headline comes first.
        findings: What a reader of the result must know.
        skipped: The reason for each recording that has no prediction.
        tables: Further tables from steps and audits, by name.

    >>> ill = np.arange(12) % 2  # Simulated noise, louder in the ill.
    >>> arrays = [np.random.default_rng(n).normal(0, 1 + ill[n], 500) for n in range(12)]
    >>> frame = pd.DataFrame({"subject": range(12), "ill": ill, "rate_hz": 100, "samples": arrays})
    >>> loudness = {"use": "statistics", "columns": ["audio_std"]}
    >>> recipe = {"target": {"column": "ill"}, "features": [loudness], "model": "logistic"}
    >>> run = vagus.run(recipe, data=frame, jobs=0)
    >>> len(run.predictions_at(level="subject"))
    12
    """

    folder: Path | None = None
    recipe: Mapping[str, Any]
    info: Mapping[str, Any]
    cohort: pd.DataFrame
    metrics: pd.DataFrame
    findings: pd.DataFrame
    skipped: pd.DataFrame
    tables: Mapping[str, pd.DataFrame]
    _load_frames: Callable[[], Mapping[str, pd.DataFrame]]
    _load_example: Callable[[], Recording | None] = lambda: None
    _listed: Mapping[str, tuple[Reader, Entry]] | None = None

    @property
    def task(self) -> Task:
        """What was predicted."""
        task = self.info["task"]
        return Task(**task | {"classes": tuple(task["classes"]), "levels": tuple(task["levels"])})

    @property
    def variants(self) -> list[Variant]:
        """The headline variant first, and the baselines last."""
        return [
            Variant(**own | {"leaks": tuple(own["leaks"]), "steps": tuple(own["steps"])})
            for own in self.info["variants"]
        ]

    @functools.cached_property
    def _frames(self) -> Mapping[str, pd.DataFrame]:
        return self._load_frames()

    @functools.cached_property
    def predictions(self) -> pd.DataFrame:
        """Every variant's held-out prediction for each labelled window."""
        return pd.concat(map(expanded, self._frames.values()), ignore_index=True)

    @functools.cached_property
    def example(self) -> Recording | None:
        """One preprocessed recording for figures. It is not stored in the folder."""
        return self._load_example()

    def predictions_at(self, variant: str | None = None, level: str | None = None) -> pd.DataFrame:
        """A ``variant``'s predictions at a ``level``: window, recording or subject.

        Both are the headline's by default. One that the run lacks raises ``VagusError``.
        """
        variants = {each.name: each for each in self.variants}
        name = variant or next(iter(variants))
        if name not in variants:
            raise VagusError(f"There is no variant {name!r}. {suggest(name, variants)}")
        level = level or variants[name].level
        levels = self.metrics.loc[self.metrics["variant"] == name, "level"].unique()
        if level not in levels:
            raise VagusError(f"{name} has no level {level!r}. {suggest(level, levels)}")
        rule = Aggregation(**self.info["aggregate"][name])
        return expanded(aggregate(self._frames[name], level, self.task, rule))

    @functools.cached_property
    def _sources(self) -> Mapping[str, tuple[Reader, Entry]]:
        if self._listed is not None:
            return self._listed
        tables, found = self.recipe["data"], dict[str, tuple[Reader, Entry]]()
        for table in tables if isinstance(tables, list) else [tables]:
            own = {key: value for key, value in table.items() if key not in ("name", "target")}
            reader = step_from(locate(own, self.folder or Path()), Reader, "[data]")
            prefix = f"{table.get('name', table['use'])}/" * isinstance(tables, list)
            found |= {prefix + each.recording: (reader, each) for each in reader.cohort().entries}
        return found

    def entries(self) -> Mapping[str, Entry]:
        """Each recording's files and labels by its name. A stored run lists its data again."""
        return {name: entry for name, (_, entry) in self._sources.items()}

    def load(self, recording: str) -> Recording:
        """Read again, with its annotations, the ``recording`` of this name in ``cohort``.

        A stored run whose data has moved, or was in memory, raises ``VagusError``.
        """
        if recording not in self._sources:
            hint = suggest(recording, self._sources)
            raise VagusError(f"The run's data has no recording {recording!r}. {hint}")
        return load_entry(*self._sources[recording])

    def headline(self) -> list[str]:
        """The result, its interval and its baselines, in plain sentences."""
        return headline.sentences(self)

    def __repr__(self) -> str:
        return headline.as_lines(self)

    def _repr_html_(self) -> str:
        return headline.as_html(self)
