"""What the network is taught: marked recordings, and random excerpts of them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_lungsound._frontend import BANDS, HOP, RATE_HZ, Array
from vagus_lungsound._network import FRAMES_PER_OUTPUT

_FRAME_S = HOP / RATE_HZ
_WORDS = ("wheeze|rhonch|stridor|both", "crackle|both")
# Set by judgement; none was searched.
_EXCERPT = 192  # frames, about 3 s
_BATCH, _AROUND_EVENTS = 16, 6
_STRETCH, _CONTRAST, _SHIFT_BANDS, _MASK_BANDS, _MIXUP = 0.2, 0.15, 3, 8, 0.2
_IN_EVENT, _UNMARKED = 2.0, 0.2  # weights of frames in the loss, beside 1 for the others


def kinds_of(events: vagus.Events) -> NDArray[np.bool_]:
    """For each marked breath, whether it has a wheeze and whether it has crackles."""
    found = [[bool(re.search(w, label.casefold())) for w in _WORDS] for label in events.label]
    return np.array(found, bool).reshape(-1, len(_WORDS))


@attrs.frozen(eq=False)
class Lesson:
    """A recording's picture and marked breaths, with times from its first sample."""

    subject: str
    digest: int
    picture: Array
    events: vagus.Events

    def targets(self) -> Array:
        """Frames by truth and weight by outputs.

        Physicians marked only some breaths, so unmarked frames count little against a sound that
        the recording has elsewhere. One with no marks, as poor ones are, says only "no breath".
        """
        times_s, kinds = (np.arange(len(self.picture)) + 0.5) * _FRAME_S, kinds_of(self.events)
        truth = np.zeros((len(times_s), 3), np.float32)
        weight = np.zeros_like(truth)
        weight[:] = (0, 0, 0.5)
        if len(self.events):
            weight[:] = (*np.where(kinds.any(axis=0), _UNMARKED, 1), _UNMARKED / 2)
        for onset_s, end_s, kind in zip(self.events.onset_s, self.events.end_s, kinds, strict=True):
            inside = (times_s >= onset_s) & (times_s < end_s)
            truth[inside] = np.maximum(truth[inside], (*kind, 1))
            weight[inside] = np.where(truth[inside], (_IN_EVENT, _IN_EVENT, 0.5), 1)
        return np.stack([truth, weight], axis=1)


def batches(lessons: Sequence[Lesson], seed: int) -> Iterator[tuple[Array, Array, Array]]:
    """Endless pictures, truth and weights, each excerpt stretched, shifted, masked and mixed."""
    rng, targets = np.random.default_rng(seed), [lesson.targets() for lesson in lessons]
    marked = [
        (at, centre_s / _FRAME_S)
        for at, events in enumerate(lesson.events for lesson in lessons)
        for centre_s in (events.onset_s + events.duration_s / 2)[kinds_of(events).any(axis=1)]
    ]
    if not marked:
        raise vagus.VagusError("A training fold has no marked wheeze or crackle to learn from.")
    # A few children have most of the events, and must not drown the others.
    counts = Counter(lessons[at].subject for at, _ in marked)
    chance = np.array([counts[lessons[at].subject] for at, _ in marked]) ** -0.5

    def excerpt(at: int, centre: float | None) -> tuple[Array, Array]:
        whole, span = lessons[at].picture, _EXCERPT * np.exp(rng.uniform(-_STRETCH, _STRETCH))
        room = max(len(whole) - span, 0)
        start = rng.uniform(0, room) if centre is None else centre - rng.uniform(0.1, 0.9) * span
        frames = np.clip(start, 0, room) + np.arange(_EXCERPT) * span / _EXCERPT
        frames = frames.astype(int) % len(whole)
        bands = np.arange(BANDS) + rng.integers(-_SHIFT_BANDS, _SHIFT_BANDS + 1)
        picture = whole[frames].take(bands, axis=1, mode="clip")
        picture *= np.float32(np.exp(rng.uniform(-_CONTRAST, _CONTRAST)))
        picture[:, rng.integers(BANDS) :][:, : rng.integers(_MASK_BANDS)] = 0
        return picture, targets[at][frames[FRAMES_PER_OUTPUT // 2 :: FRAMES_PER_OUTPUT]]

    while True:
        near = rng.choice(len(marked), _AROUND_EVENTS, p=chance / chance.sum())
        made = [excerpt(*marked[at]) for at in near]
        made += [excerpt(at, None) for at in rng.choice(len(lessons), _BATCH - len(near)).tolist()]
        pictures, taught = (np.stack(part) for part in zip(*made, strict=True))
        taught[:, :, 0] *= taught[:, :, 1]
        share = rng.beta(_MIXUP, _MIXUP, (_BATCH, 1, 1, 1)).astype(np.float32)
        share, other = np.minimum(share, 1 - share), rng.permutation(_BATCH)
        pictures += share * (pictures[other] - pictures)
        taught += share * (taught[other] - taught)
        yield pictures, taught[:, :, 0] / np.maximum(taught[:, :, 1], 1e-6), taught[:, :, 1]
