"""Finding copies: how many altered ones are missed, what real cohorts hold, and the time."""

import io
import sys
import time
from collections import Counter
from fractions import Fraction

import numpy as np
import pandas as pd
import soundfile
from scipy import signal as dsp

from vagus import Signal
from vagus._extract.copies import copies, sketch
from vagus_timing import Budget, cpu_seconds

COHORTS = ("kauh", "icbhi", "physionet2016", "circor", "circor-2khz", "sprsound")


def resampled(signal, rate_hz):
    ratio = Fraction(rate_hz / signal.rate_hz).limit_denominator(1000)
    samples = dsp.resample_poly(signal.samples, *ratio.as_integer_ratio(), padtype="line")
    return Signal(samples, signal.rate_hz * ratio)


def filtered(signal, rng, lows_hz, highs_hz):
    """Through a causal band-pass, which also bends the phase."""
    edges = [rng.uniform(*lows_hz), min(rng.uniform(*highs_hz), 0.45 * signal.rate_hz)]
    sections = dsp.butter(4, edges, "bandpass", fs=signal.rate_hz, output="sos")
    return signal.with_samples(dsp.sosfilt(sections, signal.samples - signal.samples[0]))


def trimmed(signal, rng):
    length = int(len(signal) * rng.uniform(0.4, 0.9))
    first = rng.integers(len(signal) - length)
    return signal.with_samples(signal.samples[first : first + length])


def eight_bits(signal, _):
    samples = signal.samples - signal.samples.mean()
    return signal.with_samples(np.rint(127 * samples / np.abs(samples).max()))


def encoded(signal, kind):
    signal, file = resampled(signal, 8000), io.BytesIO()
    samples = 0.9 * signal.samples / np.abs(signal.samples).max()
    soundfile.write(file, samples, 8000, format=kind, compression_level=0.8)
    file.seek(0)
    return Signal(*soundfile.read(file))


def changes(rates, lows_hz, highs_hz, *codecs):
    """Each way to alter a signal, and all of them at once."""
    ways = {
        "gain and sign": lambda s, rng: s.with_samples(s.samples * -rng.uniform(0.01, 9)),
        "trimmed": trimmed,
        "filter": lambda s, rng: filtered(s, rng, lows_hz, highs_hz),
        "rate": lambda s, rng: resampled(s, rng.choice(rates)),
        "8 bits": eight_bits,
    } | {kind: lambda s, _, kind=kind: encoded(s, kind) for kind in codecs}

    def together(signal, rng):
        for way in [*list(ways)[:4], rng.choice(list(ways)[4:])]:
            signal = ways[way](signal, rng)
        return signal

    return ways | {"all": together}


def missed(name, signals, ways, others=()):
    """The share of altered copies that are not paired with their original, and false pairs."""
    rng, lost, false = np.random.default_rng(0), Counter(), 0
    originals, count = [sketch(each) for each in signals], len(signals)
    for way, change in ways.items():
        altered = [sketch(change(each, rng)) for each in signals]
        pairs = copies([*originals, *altered, *(others if way == "all" else ())])
        lost[way] = count - sum(b - a == count for a, b in pairs if a < count)
        false += sum((b - a) % count != 0 for a, b in pairs if b < 2 * count)
    print(f"{name}: missed of {count}: {dict(lost)}; other pairs: {false}", file=sys.stderr)
    alone = (lost.total() - lost["all"]) / (len(ways) - 1)
    yield Budget(f"{name}: copies missed after one change", 100 * alone / count, 5, "%")
    yield Budget(f"{name}: after all changes at once", 100 * lost["all"] / count, 5, "%")


def waves(data, column, seconds):
    for file in sorted((data / "bidmc").glob("*_Signals.csv")):
        samples = pd.read_csv(file, skipinitialspace=True)[column].to_numpy()[:60000]
        yield from (Signal(part, 125) for part in samples.reshape(-1, 125 * seconds))


def nights(data):
    for file in sorted((data / "sleep-accel" / "heart_rate").iterdir()):
        table = pd.read_csv(file, header=None).drop_duplicates(0).sort_values(0)
        yield Signal(np.interp(np.arange(table[0].max()), table[0], table[1]), 1)


def altered_copies(data, files, others):
    chosen = np.random.default_rng(0).choice(len(files), 100, replace=False)
    sounds = [Signal(*soundfile.read(files[at])) for at in chosen]
    ways = changes([1000, 2000, 11025], (20, 150), (200, 1000), "MP3", "OGG")
    yield from missed("Heart and lung sounds", sounds, ways, others)
    ways = changes([32, 64, 100, 256], (0.1, 0.7), (5, 40))
    yield from missed("A minute of PPG", list(waves(data, "PLETH", 60)), ways)
    yield from missed("A minute of ECG", list(waves(data, "II", 60)), ways)
    ways = changes([0.2, 0.5, 4], (0.0005, 0.003), (0.02, 0.2))
    yield from missed("A night's heart rate at 1 Hz", list(nights(data)), ways)


def measure(data):
    files = [f for name in COHORTS for f in sorted((data / name).rglob("*"))]
    files = [file for file in files if file.suffix in (".wav", ".flac")]
    start = time.process_time()
    sketches = [sketch(Signal(*soundfile.read(file))) for file in files]
    each_ms = 1000 * (time.process_time() - start) / len(files)
    yield Budget("Reading and sketching a heart or lung sound", each_ms, 20, "ms")
    for first, second in copies(sketches):
        if files[first].stem != files[second].stem:
            print(f"{files[first].name} = {files[second].name}", file=sys.stderr)
    rng = np.random.default_rng(0)
    more = [sketch(Signal(rng.normal(size=24000), 1600)) for _ in range(9000 - len(files))]
    for count, cohort in ((len(files), sketches), (9000, sketches + more)):
        taken_s = cpu_seconds(lambda cohort=cohort: copies(cohort), repeats=1, warm_up=False)
        noise = ", filled up with noise" if count > len(files) else ""
        yield Budget(f"Pairing {count:,} sounds{noise}", taken_s, count / 300, "s")
    night = Signal(rng.normal(size=8 * 3600 * 256), 256)
    yield Budget("Sketching eight hours at 256 Hz", cpu_seconds(lambda: sketch(night)), 1, "s")
    yield from altered_copies(data, files, more)
