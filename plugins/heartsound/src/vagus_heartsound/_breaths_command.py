"""``vagus fit-breath-detector``: fit a network for each fold of subjects, and test it."""

from __future__ import annotations

import argparse
import io
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

import attrs
import numpy as np

import vagus
from vagus_heartsound import _breaths
from vagus_heartsound._breaths import BANDS, FRAME_HZ, STACK
from vagus_heartsound._dilated import pytorch
from vagus_heartsound.conditioning import Array, checksum, is_flat, mono

_FRAMES, _BATCH = 224, 24
_POOR_WEIGHT = 3.0  # one recording in eleven of SPRSound has no marked breath


@attrs.frozen(eq=False)
class _Lesson:
    subject: str
    checksum: int
    bands: Array
    marked: Array


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the arguments and return the action."""
    add = parser.add_argument
    add(
        "data", type=Path, help="recordings with the annotation events, which poor ones leave empty"
    )
    add("--out", type=Path, required=True, help="the file to write (.npz)")
    add("--reader", default="sprsound", help="their reader (default: sprsound)")
    add("--folds", type=int, default=5, help="folds of subjects, and so networks (default: 5)")
    add("--steps", type=int, default=900, help="of each network's training (default: 900)")
    add("--seed", type=int, default=0)
    add("--overwrite", action="store_true", help="replace an existing file")
    return _run


def _run(args: argparse.Namespace) -> None:
    from sklearn.metrics import roc_auc_score

    if args.out.exists() and not args.overwrite:
        raise vagus.VagusError(f"{args.out} exists. Choose another name, or pass --overwrite.")
    if args.steps < 20:
        raise vagus.VagusError(f"--steps must be 20 or more, not {args.steps}.")
    pytorch()
    lessons = list(_lessons(vagus.make_step(args.reader, path=args.data)))
    marked = np.array([each.marked.any() for each in lessons], dtype=bool)
    if marked.all() or not marked.any():
        raise vagus.VagusError(
            f"{args.data} must hold recordings with marked breaths and recordings without."
        )
    subjects = sorted({each.subject for each in lessons})
    if not 2 <= args.folds <= len(subjects):
        raise vagus.VagusError(f"--folds must be 2 to {len(subjects)}, not {args.folds}.")
    print(f"{len(lessons)} recordings of {len(subjects)} subjects", file=sys.stderr)
    rng = np.random.default_rng(args.seed)
    dealt = {name: at % args.folds for at, name in enumerate(rng.permutation(subjects))}
    networks = [
        _fit([each for each in lessons if dealt[each.subject] != fold], args.steps, rng)
        for fold in range(args.folds)
    ]
    arrays: dict[str, Any] = {
        name: np.stack([each[name] for each in networks]) for name in STACK.shapes
    }
    arrays["held_out_by"] = np.array([(each.checksum, dealt[each.subject]) for each in lessons])
    np.savez_compressed(packed := io.BytesIO(), format=_breaths.FORMAT, **arrays)
    args.out.parent.mkdir(parents=True, exist_ok=True)
    args.out.write_bytes(packed.getvalue())
    clear = [
        STACK.scores(_breaths.inputs(each.bands), networks[dealt[each.subject]])[:, 1].mean()
        for each in lessons
    ]
    print(f"AUROC for a recording with marked breaths: {roc_auc_score(marked, clear):.3f}")
    print(f"Wrote {args.out}", file=sys.stderr)


def _lessons(reader: vagus.Reader) -> Iterator[_Lesson]:
    for entry in reader.cohort().entries:
        try:
            recording = reader.load(entry)
            sound = mono(recording, "audio")
        except vagus.VagusError as error:
            print(f"Skipped {entry.recording}: {error}", file=sys.stderr)
            continue
        x = sound.samples.astype(float)
        if "events" not in recording.annotations or not sound.valid.all() or is_flat(x):
            print(f"Skipped {entry.recording}: it lacks events or sound.", file=sys.stderr)
        elif sound.duration_s >= 2:
            bands = _breaths.band_powers(x, sound.rate_hz)
            times_s = sound.start_s + np.arange(len(bands)) / FRAME_HZ
            marked = recording.annotations["events"].index_at(times_s) >= 0
            subject = entry.subject or entry.recording
            yield _Lesson(subject, checksum(sound), bands, marked)


def _excerpt(lesson: _Lesson, rng: np.random.Generator) -> tuple[Array, Array, bool]:
    """A stretch at another pace, through another stethoscope, and at times drowned in noise."""
    pace = rng.uniform(0.8 if rng.random() < 0.75 else 0.5, 1.25)
    pace = min(pace, (len(lesson.bands) - 1) / _FRAMES)
    first = rng.uniform(0, max(0, len(lesson.bands) - 1 - pace * _FRAMES))
    at = (first + pace * np.arange(_FRAMES)).astype(int)
    place = np.linspace(-0.5, 0.5, BANDS)
    colour = rng.normal(0, 1) * place + rng.normal(0, 2) * place**2
    if rng.random() < 0.3:  # SPRSound's stethoscope passes little above 600 Hz, and others do
        colour += rng.uniform(0, 12) * np.maximum(place, 0)
    if rng.random() < 0.25:
        colour += rng.uniform(5, 25) * np.minimum(place + rng.uniform(0.1, 0.4), 0)
    bands, drowned = lesson.bands[at] * np.exp(colour), rng.random() < 0.08
    if drowned or rng.random() < 0.15:
        knots = rng.normal(size=rng.integers(20, 120)) * rng.uniform(0, 2)
        gusts = np.interp(np.linspace(0, len(knots) - 1, _FRAMES), np.arange(len(knots)), knots)
        noise = rng.gamma(3, size=bands.shape) * np.exp(gusts[:, None] - rng.uniform(0, 6) * place)
        loudness = 10 ** (rng.uniform(0.5, 2) if drowned else rng.uniform(-3.5, -1.5))
        bands = (
            bands + noise * loudness * np.median(bands[:, 4:].sum(1)) / noise[:, 4:].sum(1).mean()
        )
    audible = bool(lesson.marked.any()) and not drowned
    return bands / (bands.mean() or 1.0), lesson.marked[at] & audible, audible


def _fit(lessons: Sequence[_Lesson], steps: int, rng: np.random.Generator) -> dict[str, Array]:
    chances = np.array([1.0 if each.marked.any() else _POOR_WEIGHT for each in lessons])
    entropy = pytorch().nn.functional.binary_cross_entropy_with_logits

    def batch() -> list[Array]:
        chosen = rng.choice(len(lessons), _BATCH, p=chances / chances.sum())
        drawn = zip(*(_excerpt(lessons[at], rng) for at in chosen), strict=True)
        bands, marked, audible = (np.array(each, dtype=np.float32) for each in drawn)
        return [_breaths.inputs(bands), marked, audible]

    def loss(scores: Any, marked: Any, audible: Any) -> Any:
        return entropy(scores[:, 0], marked) + 0.15 * entropy(scores[:, 1].mean(1), audible)

    return STACK.fit(batch, loss, steps, int(rng.integers(2**31)))
