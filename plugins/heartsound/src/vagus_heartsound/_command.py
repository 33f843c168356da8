"""``vagus fit-segmenter``: fit the emissions, and test them on patients left out of the fit."""

from __future__ import annotations

import argparse
import functools
import io
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import pandas as pd

import vagus
from vagus_heartsound import _convolution_fitting, _dilated, _emissions, _fitting, peaks, rates
from vagus_heartsound._emissions import Weights
from vagus_heartsound._fitting import RATE_HZ, Annotated
from vagus_heartsound._vitals import HeartRate, HeartSegmentation
from vagus_heartsound.conditioning import Array, resample
from vagus_heartsound.segmentation import STATES, Method

_TEMPOS: tuple[Literal["tracked", "autocorrelation"], ...] = ("tracked", "autocorrelation")


def configure(parser: argparse.ArgumentParser) -> Callable[[argparse.Namespace], None]:
    """Add the arguments and return the action."""
    parser.add_argument("data", type=Path, help="recordings with the annotation states")
    parser.add_argument("--reader", default="circor", help="their reader (default: circor)")
    parser.add_argument("--out", type=Path, help="write weights fitted on all of them (.npz)")
    parser.add_argument("--folds", type=int, help="test on this many folds of patients")
    parser.add_argument(
        "--hold-out",
        action="store_true",
        help="with --folds, test on the first only; --out then gets the weights that were tested",
    )
    parser.add_argument("--rates", type=Path, help="with --folds, write each window's rates (CSV)")
    parser.add_argument(
        "--convolution",
        action="store_true",
        help="fit the convolution network, which needs PyTorch, and not the other three",
    )
    parser.add_argument(
        "--steps",
        type=int,
        default=_convolution_fitting.STEPS,
        help="of its training (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--overwrite", action="store_true", help="replace existing files")
    return _run


def _run(args: argparse.Namespace) -> None:
    if args.folds is None and (args.out is None or args.rates):
        raise vagus.VagusError("Give --out FILE to fit, or --folds N to test, or both.")
    for path in (args.out, args.rates):
        if path and path.exists() and not args.overwrite:
            raise vagus.VagusError(f"{path} exists. Choose another name, or pass --overwrite.")
    if args.hold_out and args.folds is None:
        raise vagus.VagusError("--hold-out needs --folds N, and then tests on one patient in N.")
    if args.steps < 20:
        raise vagus.VagusError(f"--steps must be 20 or more, not {args.steps}.")
    if args.convolution:
        _dilated.pytorch()
    recordings = list(_annotated(vagus.make_step(args.reader, path=args.data)))
    subjects = sorted({each.subject for each in recordings})
    if not recordings:
        raise vagus.VagusError(f"No recording in {args.data} has the annotation 'states'.")
    if args.folds is not None and not 2 <= args.folds <= len(subjects):
        raise vagus.VagusError(f"--folds must be 2 to {len(subjects)}, not {args.folds}.")
    print(f"{len(recordings)} recordings of {len(subjects)} patients", file=sys.stderr)
    rng = np.random.default_rng(args.seed)
    taught: list[Any] = [
        _convolution_fitting.example(each) if args.convolution else _fitting.examples(each, rng)
        for each in recordings
    ]

    @functools.lru_cache(maxsize=1)
    def fit(chosen: tuple[int, ...]) -> Weights:
        examples = [taught[at] for at in chosen]
        if args.convolution:
            return _convolution_fitting.fit(examples, args.seed, args.steps)
        return _fitting.fit(examples, args.seed)

    chosen = tuple(range(len(taught)))
    if args.folds:
        dealt = {name: at % args.folds for at, name in enumerate(rng.permutation(subjects))}
        fold_of = [dealt[each.subject] for each in recordings]
        tested = range(1 if args.hold_out else args.folds)
        counts, windows = _cross_validate(recordings, fit, np.array(fold_of), tested)
        if args.hold_out:
            chosen = tuple(np.flatnonzero(fold_of))
        print(_summary(counts, windows))
        if args.rates:
            vagus.write_table(windows, args.rates, overwrite=args.overwrite)
    if args.out:
        _save(fit(chosen), args.out)
        print(f"Wrote {args.out}", file=sys.stderr)


def _save(weights: Weights, path: Path) -> None:
    packed = io.BytesIO()
    arrays: dict[str, Any] = {name: array.astype(np.float32) for name, array in weights.items()}
    np.savez_compressed(packed, format=_emissions.FORMAT, **arrays)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(packed.getvalue())


def _annotated(reader: vagus.Reader) -> Iterator[Annotated]:
    for entry in reader.cohort().entries:
        try:
            recording = reader.load(entry)
        except vagus.VagusError as error:
            print(f"Skipped {entry.recording}: {error}", file=sys.stderr)
            continue
        states = recording.annotations.get("states", vagus.Events())
        states, sound = states[np.isin(states.label, STATES)], recording.signal("audio")
        if len(states) >= len(STATES) and sound.valid.all():
            samples = resample(sound.samples, sound.rate_hz, RATE_HZ)
            yield Annotated(entry.recording, entry.subject or entry.recording, samples, states)


def _cross_validate(
    recordings: Sequence[Annotated],
    fit: Callable[[tuple[int, ...]], Weights],
    fold_of: Array,
    tested: Iterable[int],
) -> tuple[pd.DataFrame, pd.DataFrame]:
    counts: list[dict[str, Any]] = []
    windows: list[pd.DataFrame] = []
    with tempfile.TemporaryDirectory() as folder:
        for fold in tested:
            print(f"Fold {fold + 1}", file=sys.stderr)
            weights = Path(folder, f"{fold}.npz")
            _save(fitted := fit(tuple(np.flatnonzero(fold_of != fold))), weights)
            convolution = _emissions.holds(fitted, "convolution")
            for each in (each for each, at in zip(recordings, fold_of, strict=True) if at == fold):
                counts += _sound_counts(each, weights, convolution)
                windows += _window_rates(each, weights, convolution)
    return pd.DataFrame(counts), pd.concat(windows, ignore_index=True)


def _sound_counts(
    annotated: Annotated, weights: Path, convolution: bool
) -> Iterator[dict[str, Any]]:
    recording = vagus.Recording({"audio": vagus.Signal(annotated.sound, RATE_HZ)})
    for method in get_args(Method)[:1] if convolution else get_args(Method)[1:]:
        for tempo in _TEMPOS[:1] if convolution else _TEMPOS:
            step = HeartSegmentation(method=method, tempo=tempo, weights=weights)
            found = step.process(recording).events[step.output]
            hits = close = total = 0
            for sound in ("S1", "S2"):
                true_s, found_s = (
                    (events.onset_s + events.duration_s / 2)[events.label == sound]
                    for events in (annotated.states, found)
                )
                found_s = found_s[annotated.states_at(found_s) >= 0]
                hits += 2 * peaks.matches(true_s, found_s, 0.06)
                close += 2 * peaks.matches(true_s, found_s, 0.04)
                total += len(true_s) + len(found_s)
            yield {"method": method, "tempo": tempo, "hits": hits, "close": close, "total": total}


def _window_rates(annotated: Annotated, weights: Path, convolution: bool) -> Iterator[pd.DataFrame]:
    recording = vagus.Recording({"audio": vagus.Signal(annotated.sound, RATE_HZ)})
    starts_s = np.arange(int(recording.end_s) - 2, dtype=float)
    truth = rates.annotated_rates(annotated.states, starts_s, 3)
    methods = get_args(rates.HeartMethod)
    for method in methods[:1] if convolution else methods[1:]:
        found = HeartRate(method=method, weights=weights).process(recording).events["heart_rate"]
        estimate = pd.Series(found.value, found.onset_s).reindex(starts_s).to_numpy()
        columns = {"start_s": starts_s, "truth": truth, "estimate": estimate}
        table = pd.DataFrame({"recording": annotated.name, "method": method, **columns})
        yield table[np.isfinite(truth)]


def _summary(counts: pd.DataFrame, windows: pd.DataFrame) -> str:
    counts = counts.assign(own=counts["hits"] / counts["total"])
    by_method = counts.groupby(["method", "tempo"], sort=False)
    f1 = pd.DataFrame(
        {
            "f1": by_method["hits"].sum() / by_method["total"].sum(),
            "mean_f1_of_recordings": by_method["own"].mean(),
            "f1_within_40_ms": by_method["close"].sum() / by_method["total"].sum(),
        }
    )
    errors = (windows["estimate"] - windows["truth"]).abs().groupby(windows["method"], sort=False)
    rate = pd.DataFrame(
        {
            "windows": errors.size(),
            "with_rate": errors.count() / errors.size(),
            "mae": errors.mean(),
        }
    )
    return (
        f"S1 and S2 centres within 60 ms:\n{f1.round(3).reset_index().to_string(index=False)}\n\n"
        f"Heart rate from 3 s:\n{rate.round(3).reset_index().to_string(index=False)}"
    )
