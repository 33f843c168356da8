"""Statistics and complexity measures beside their reference engines, which share no work."""

from functools import partial

import attrs
import numpy as np

import vagus
from vagus_complexity import measures
from vagus_timing import Ratio, lung_sound, race, same_columns

LIBRARIES = {
    "statistics": "NumPy and SciPy",
    "morphology": "antropy and SciPy",
    "entropy": "antropy and NeuroKit2",
    "fractal": "antropy and NeuroKit2",
    "embedding": "NeuroKit2",
}


def measure(data):
    import antropy

    x = lung_sound(data)
    sound = vagus.Recording({"audio": vagus.Signal(x, 4000)})
    windows = vagus.Windows(np.arange(11), 10)
    for name, library in LIBRARIES.items():
        step = vagus.make_step(name)
        engines = step, attrs.evolve(step, engine="reference")
        for each in engines:  # imports and compiles
            each.extract(sound, vagus.Windows([0], 1), step.columns())
        calls = (partial(each.extract, sound, windows, step.columns()) for each in engines)
        rounds = 2 if name in ("entropy", "embedding") else 5
        ours_s, theirs_s = race(*calls, partial(same_columns, tolerance=1e-4), rounds, False)
        yield Ratio(f"`{name}`", ours_s, library, theirs_s)

    for size in (300, 4000, 20_000):
        part, count = x[:size], 1 + 10_000 // size
        calls = (
            lambda f=f, p=part, n=count: [f(p) for _ in range(n)]
            for f in (measures.sample_entropy, antropy.sample_entropy)
        )
        ours_s, theirs_s = race(*calls, np.testing.assert_allclose, 2)
        work = f"Sample entropy of {size} samples"
        yield Ratio(work, ours_s / count, "antropy", theirs_s / count, 5)
