"""One recording of ten times the usual length, for each shipped model and family of features."""

import tempfile
import tracemalloc
from functools import partial
from pathlib import Path

import attrs
import numpy as np
import soundfile

import vagus
from vagus._extract import run_chain
from vagus._recipe import load_recipe, parse_extraction
from vagus_simulate.cohorts import simulate
from vagus_timing import Absent, Budget, installed, race

RATE = 4000
SOUND_S = 20


def peak_bytes(work):
    """The most that arrays and objects add, which leaves out the libraries and the recording."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def growth(name, work, usual, tenfold):
    calls = partial(work, usual), partial(work, tenfold)
    short_s, long_s = race(*calls, lambda *_: None, rounds=3)
    yield Budget(f"{name}: time, from {short_s:.2g} s", long_s / short_s, 12, "times")
    short, long = map(peak_bytes, calls)
    yield Budget(f"{name}: memory, from {short / 1e6:.2g} MB", long / short, 10, "times")


def answer(name):
    model = vagus.open_model(name)

    def predict(recording):
        assert model.predict(recording)["prediction"].notna().any()

    return predict


def features(recipe):
    chain = parse_extraction(load_recipe(recipe, ".", {})).methods[0].chain

    def extract(recording):
        assert len(run_chain(chain, recording)[1].start_s)

    return extract


def sounds(folder, pattern):
    """Real recordings at 4 kHz, end to end."""
    files = [f for f in sorted(folder.rglob(pattern))[:60] if soundfile.info(f).samplerate == RATE]
    joined = np.concatenate([soundfile.read(file)[0] for file in files])
    assert len(joined) >= 10 * SOUND_S * RATE
    cuts = joined[: SOUND_S * RATE], joined[: 10 * SOUND_S * RATE]
    return [vagus.Recording({"audio": vagus.Signal(cut, RATE)}) for cut in cuts]


def repeated(recording):
    """A recording, and the same ten times over."""
    signals = {
        name: signal.with_samples(np.concatenate([signal.samples] * 10))
        for name, signal in recording.signals.items()
    }
    return recording, attrs.evolve(recording, signals=signals, span_s=None)


def simulated(kind, **settings):
    with tempfile.TemporaryDirectory() as scratch:
        folder = simulate(kind, Path(scratch, kind), **settings)
        reader = vagus.make_step(kind, path=folder)
        return reader.load(reader.cohort().entries[0])


def measure(data):
    hearts, lungs = sounds(data / "circor", "*.wav"), sounds(data / "kauh", "EP*.wav")
    for name in ("heart-quality", "heart-murmur", "lung-quality", "lung-sounds"):
        yield from growth(f"Model `{name}`", answer(name), *(hearts if "heart" in name else lungs))
    night = simulated("mesa", subjects=1, hours=8)
    rates = repeated(vagus.Recording({"heart_rate": night.signal("heart_rate")}))
    for name in ("sleep-heart-rate", "sleep-stages"):
        yield from growth(f"Model `{name}`", answer(name), *rates)

    for name in ("lung-disease", "lung-best", "lung-sound-features"):
        yield from growth(f"`{name}`", features(name), *lungs)
    yield from growth("`heart-quality`", features("heart-quality"), *hearts)
    chest = repeated(simulated("bracets", subjects=5))
    yield from growth("`bracets-a1`, simulated", features("bracets-a1"), *chest)
    yield from growth("`sleep-ppg`, simulated", features("sleep-ppg"), *repeated(night))
    if not installed("vagus_encoder"):
        yield Absent("`encoder`", "vagus-encoder")
        return
    step = {"use": "encoder", "model": "openai/whisper-tiny"}
    yield from growth(
        "`encoder`", features({"windows": {"length_s": 5}, "features": [step]}), *lungs
    )
