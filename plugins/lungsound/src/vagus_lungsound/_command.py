"""``vagus fit-lung-sounds``: fit the detector's networks, each tested on the subjects left out."""

from __future__ import annotations

import argparse
import importlib.util
import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np
import scipy

import vagus
from vagus_lungsound import _frontend, _network
from vagus_lungsound._lessons import Lesson, kinds_of
from vagus_lungsound._weights import Weights, sound_digest, subject_digest

_FEWEST_STEPS = 20


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the arguments and return the action."""
    parser.add_argument("data", type=Path, help="recordings with marked breaths")
    parser.add_argument("--reader", default="sprsound", help="their reader (default: sprsound)")
    parser.add_argument("--annotation", default="events", help="the marks (default: events)")
    parser.add_argument("--out", type=Path, required=True, help="the file to write (.npz)")
    parser.add_argument("--folds", type=int, default=4, help="folds of subjects, and so networks")
    parser.add_argument("--steps", type=int, default=1300, help="training steps for each network")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--overwrite", action="store_true", help="replace an existing file")
    return _run


def _run(args: argparse.Namespace) -> None:
    if args.out.exists() and not args.overwrite:
        raise vagus.VagusError(f"{args.out} exists. Choose another name, or pass --overwrite.")
    if args.steps < _FEWEST_STEPS or args.seed < 0:
        raise vagus.VagusError(f"--steps must be at least {_FEWEST_STEPS}, and --seed at least 0.")
    if importlib.util.find_spec("torch") is None:
        raise vagus.VagusError("Fitting needs PyTorch. Install it with `pip install torch`.")
    from vagus_lungsound._training import fit

    args.out.parent.mkdir(parents=True, exist_ok=True)
    lessons = list(_lessons(vagus.make_step(args.reader, path=args.data), args.annotation))
    fold_of = _folds(lessons, args.folds, args.seed)
    print(f"{len(lessons)} recordings of {len(fold_of)} subjects", file=sys.stderr)
    networks = []
    for fold in range(args.folds):
        taught = [each for each in lessons if fold_of[each.subject] != fold]
        networks.append(fit(taught, args.steps, args.seed + fold))
        tested = [each for each in lessons if fold_of[each.subject] == fold]
        print(f"Fold {fold + 1}: {_summary(networks[-1], tested)}", flush=True)
    subjects = {subject_digest(subject): fold for subject, fold in fold_of.items()}
    sounds = {each.digest: fold_of[each.subject] for each in lessons}
    args.out.write_bytes(Weights(networks, subjects, sounds).packed())
    print(f"Wrote {args.out}", file=sys.stderr)


def _lessons(reader: vagus.Reader, annotation: str) -> Iterator[Lesson]:
    seen = set()
    for entry in reader.cohort().entries:
        if entry.subject is None or annotation not in entry.annotations:
            raise vagus.VagusError(
                f"{entry.recording} needs a subject and the annotation {annotation!r}. It has "
                f"{', '.join(entry.annotations) or 'no annotation'}; see --annotation."
            )
        try:
            recording = reader.load(entry)
            sound, marks = recording.signal("audio"), recording.annotations[annotation]
            if sound.rate_hz < _frontend.LOWEST_RATE_HZ or sound.duration_s < _frontend.SHORTEST_S:
                raise vagus.VagusError("It is too short, or its rate too low.")
            if not 0 < np.ptp(sound.samples) < np.inf:
                raise vagus.VagusError("It is silent or has gaps.")
            if (digest := sound_digest(sound)) in seen:
                raise vagus.VagusError("It is a copy of an earlier one.")
        except vagus.VagusError as error:
            print(f"Skipped {entry.recording}: {error}", file=sys.stderr)
            continue
        seen.add(digest)
        marks = vagus.Events(marks.onset_s - sound.start_s, marks.duration_s, marks.label)
        yield Lesson(entry.subject, digest, _frontend.picture(sound.samples, sound.rate_hz), marks)


def _folds(lessons: Sequence[Lesson], folds: int, seed: int) -> dict[str, int]:
    """Deal the subjects out in order of how many abnormal recordings they have."""
    abnormal = Counter[str]()
    for lesson in lessons:
        abnormal[lesson.subject] += int(kinds_of(lesson.events).any())
    if not 2 <= folds <= len(+abnormal):
        raise vagus.VagusError(
            f"--folds must be at least 2, and at most the {len(+abnormal)} subjects with a marked "
            "wheeze or crackle."
        )
    shuffled = np.random.default_rng(seed).permutation(sorted(abnormal)).tolist()
    ranked = sorted(shuffled, key=lambda subject: -abnormal[subject])
    return {subject: at % folds for at, subject in enumerate(ranked)}


def _summary(network: _network.Network, lessons: Sequence[Lesson]) -> str:
    """Normal against the rest, by the mean of a breath and by the top twentieth of a recording."""
    breaths, recordings = [], []
    for lesson in (each for each in lessons if len(each.events)):
        odd = scipy.special.expit(_network.logits(network, lesson.picture)[:, :2]).sum(axis=1)
        truth, events = [any(kinds) for kinds in kinds_of(lesson.events)], lesson.events
        spans = (np.column_stack([events.onset_s, events.end_s]) * _network.OUTPUT_HZ).astype(int)
        for abnormal, (first, last) in zip(truth, spans.clip(0, len(odd) - 1), strict=True):
            breaths.append((abnormal, odd[first : last + 1].mean()))
        recordings.append((any(truth), np.sort(odd)[-len(odd) // 20 :].mean()))
    return (
        f"AUROC {_auroc(recordings):.3f} on {len(recordings)} held-out recordings, and "
        f"{_auroc(breaths):.3f} on their {len(breaths)} breaths"
    )


def _auroc(scored: Sequence[tuple[bool, float]]) -> float:
    cases, others = ([score for truth, score in scored if truth == each] for each in (True, False))
    if not (cases and others):
        return np.nan
    return float(scipy.stats.mannwhitneyu(cases, others).statistic / len(cases) / len(others))
