"""The audit ``detector-leaks``."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import attrs

import vagus
from vagus import tables
from vagus_lungsound._weights import read_weights, sound_digest, subject_digest

_STEP = "lung-sound-events"


@attrs.frozen
class DetectorLeaks(vagus.Audit):
    """Says whether ``lung-sound-events`` was fitted on subjects that a run tests.

    The detector holds out a training recording that it knows by its samples. Another recording
    of the same subject, or a resampled or filtered copy, is judged by networks that have heard
    that subject. This finds those by their subject's id.
    """

    def review(self, study: vagus.Study) -> Iterator[vagus.Finding]:
        done = []
        for variant in study.variants:
            steps = [step for step in variant.steps if step["kind"] == "preprocessor"]
            for at, step in enumerate(steps):
                if step["use"] == _STEP and (key := (step["parameters"], at)) not in done:
                    done.append(key)
                    tested = study.predictions(variant.name)["recording"].unique()
                    yield from _findings(study, tested, step["parameters"], first=at == 0)


def _findings(
    study: vagus.Study, tested: Any, parameters: Mapping[str, Any], first: bool
) -> Iterator[vagus.Finding]:
    step: Any = vagus.make_step(_STEP, **parameters)
    weights = read_weights(step.weights)
    subjects = study.cohort.set_index("recording")["subject"].loc[tested].astype(str)
    known = subjects[[subject_digest(subject) in weights.subjects for subject in subjects]]
    leaked = [
        name
        for name in known.index
        if not first or sound_digest(study.load(name).signal(step.signal)) not in weights.sounds
    ]
    if leaked:
        why = "are not the very files that it knows" if first else "pass other steps before it"
        yield vagus.Finding(
            "leak",
            f"{len(leaked)} of {len(subjects)} tested recordings ({tables.listed(leaked, 3)}) have "
            f"the id of a subject whom {_STEP} was fitted on, and {why}. Its networks may have "
            "heard these people, so the scores may be too high. Leave them out, or fit the "
            "detector on these recordings with `vagus fit-lung-sounds` and put it first.",
        )
    elif len(known):
        yield vagus.Finding(
            "note",
            f"{_STEP} was fitted on {known.nunique()} of these subjects. Each of their "
            f"{len(known)} recordings was judged only by a network that never heard that subject.",
        )
