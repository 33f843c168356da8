"""The one vocabulary of sleep stages, and the names and codes that lead to it."""

import re
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

import vagus

EPOCH_S = 30.0
LONGEST_S = 31 * 86400

# Stage 4 of Rechtschaffen and Kales is N3, not REM. None is an epoch without a stage.
XML_CODES = {0: "W", 1: "N1", 2: "N2", 3: "N3", 4: "N3", 5: "REM", 6: None, 9: None, 10: None}

_NAMES = {
    "W": "w s0 wake awake waking wakefulness wk awakeinbed outofbed awakeoutofbed",
    "N1": "n1 s1 nrem1 nonrem1",
    "N2": "n2 s2 nrem2 nonrem2",
    "N3": "n3 n4 s3 s4 nrem3 nrem4 nonrem3 nonrem4 deep sws slowwave",
    "REM": "r rem",
    "light": "light core n1n2",
    "NREM": "nrem nonrem",
    "sleep": "asleep unspecified",
    None: "? u unscored notscored unknown m mt movement movementtime artifact artefact art uns a "
    "nan",
}
STAGE_OF = {name: stage for stage, names in _NAMES.items() for name in names.split()}
MARKER = re.compile(r"(?i)lights?[\W_]?(off|out|on)|(start|end|stop)\W(of\W)?(recording|analysis)")
STAGES = tuple(stage for stage in _NAMES if stage)


def plain(text: str) -> str:
    """Reduce ``Sleep stage N2`` or ``Deep sleep`` to a key of ``STAGE_OF``, or to a code."""
    bare = re.sub(r"[\s_+/]|(?<=\w)-", "", text.casefold())
    return re.sub(r"asleep|sleep(ing)?|stage(type)?", "", bare) or (
        "asleep" if "sleep" in bare else "?"
    )


def stage_named(text: str) -> str | None:
    """The stage of a name such as ``Sleep stage 4`` or ``REM``, or None."""
    name = plain(text)
    return XML_CODES.get(int(name)) if re.fullmatch(r"[0-9]", name) else STAGE_OF.get(name)


def hypnogram(
    onset_s: ArrayLike, duration_s: ArrayLike, stages: Sequence[str | None], source: str
) -> vagus.Events:
    """Events of the scored spans alone, so that the others keep their place in time."""
    events = vagus.Events(onset_s, duration_s, [stage or "" for stage in stages])
    sound = (np.abs(events.onset_s) <= LONGEST_S) & (events.duration_s >= 0)
    if not (sound & (events.duration_s <= LONGEST_S)).all():
        raise vagus.VagusError(
            f"{source} has a stage with a negative length, or over {LONGEST_S // 86400} days from "
            "the start. Check the unit of its times."
        )
    return events[events.label != ""]
