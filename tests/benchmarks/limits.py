"""The costliest kernels beside the bare transforms, products or memory traffic that they need."""

from functools import partial

import numpy as np

import vagus
from vagus_complexity._matches import matches
from vagus_eit._matrix import SHIPPED_SETTINGS, matrix_for
from vagus_timing import Ratio, lung_sound, race

RATE = 4000
WINDOWS = vagus.Windows(np.arange(11), 10)


def beside(work, ours, limit, floor):
    ours_s, floor_s = race(ours, floor, lambda *_: None, rounds=20)
    return Ratio(work, ours_s, limit, floor_s)


def copying(size, times):
    source, target = np.ones((2, size))
    return lambda: [np.copyto(target, source) for _ in range(times)]


def measure(data):
    x = lung_sound(data)
    sound = vagus.Recording({"audio": vagus.Signal(x, RATE)})

    # Each 64 candidates need two tables of a word for each sample.
    part = x[:4000].copy()
    count = partial(matches, part, part.argsort(), 2, np.array([0.2 * part.std()]))
    floor = copying(2 * len(part), len(part) // 64)
    yield beside("Template matches in 4,000 samples", count, "copying its bit tables", floor)

    sift = partial(vagus.make_step("emd", biosignals=False).process, sound)
    sifts = 10 * (sift().signal("modes").samples.shape[1] - 1)
    floor = copying(len(x), 2 * sifts)
    yield beside(f"EMD, {sifts} sifts", sift, "two passes over the sound for each", floor)

    for name, size, hop in (("spectrum", 2000, 1000), ("mfcc", 512, 128)):
        step = vagus.make_step(name)
        frames = np.lib.stride_tricks.sliding_window_view(x, size)[::hop].copy()
        floor = partial(np.fft.rfft, frames, out=np.fft.rfft(frames))
        ours = partial(step.extract, sound, WINDOWS, step.columns())
        yield beside(f"`{name}`", ours, f"its {len(frames)} transforms alone", floor)

    recording = vagus.read(data / "eit/adult/vivo150905_t1_001.get", rate_hz=13)
    frames = recording.signal("voltages").samples.astype(np.float32)
    ours = partial(vagus.make_step("greit", compensate=False).process, recording)
    floor = partial(matrix_for(*SHIPPED_SETTINGS).images, frames)
    yield beside("`greit`", ours, "its two matrix products alone", floor)
