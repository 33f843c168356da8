"""EMD of 20 s of lung sound, against modewise (Rust) and PyEMD."""

from functools import partial

import numpy as np

import vagus
from vagus_timing import Absent, Ratio, installed, lung_sound, race


def same_modes(ours, theirs):
    """Rivals treat ends and flat tops in their own ways, which changes the slow modes."""
    assert abs(len(ours) - len(theirs)) <= 2
    np.testing.assert_allclose(ours.sum(axis=0), theirs.sum(axis=0), atol=1e-9)
    for our_mode, their_mode in zip(ours[:3], theirs[:3], strict=True):
        assert np.corrcoef(our_mode, their_mode)[0, 1] > 0.99


def measure(data):
    x = lung_sound(data)
    # Far below one step of 16 bits, this leaves no flat tops for the rivals to disagree about.
    x = x + np.random.default_rng(0).normal(0, 1e-9, len(x))
    recording = vagus.Recording({"audio": vagus.Signal(x, 4000)})

    def modes(engine, **settings):
        step = vagus.make_step("emd", engine=engine, biosignals=False, **settings)
        return step.process(recording).signal("modes").samples.T

    work, ours = "EMD of 20 s, 10 sifts", partial(modes, "fast")
    if modewise := installed("modewise"):

        def theirs():
            return modewise.emd(x[None], 4000, stop="fixed", siftings=10).modes[::-1, 0]

        ours_s, theirs_s = race(ours, theirs, same_modes)
        yield Ratio(work, ours_s, "modewise", theirs_s, 15)
    else:
        yield Absent(work, "modewise")
    ours_s, theirs_s = race(ours, partial(modes, "reference"), same_modes, 2)
    yield Ratio(work, ours_s, "PyEMD", theirs_s, 10)
    engines = (partial(modes, each, sifts=100, tolerance=0.01) for each in ("fast", "reference"))
    ours_s, theirs_s = race(*engines, same_modes, 2)
    yield Ratio("EMD of 20 s, to convergence", ours_s, "PyEMD's envelopes", theirs_s, 10)
