"""Reconstructing whole recordings, against pyEIT's product on all frames. No set-up is timed."""

from functools import partial

import numpy as np

import vagus
from vagus_eit import _pyeit
from vagus_eit._matrix import SHIPPED_SETTINGS, matrix_for
from vagus_timing import Ratio, race


def all_at_once(solver, frames):
    reference = frames.mean(axis=0)
    return solver.map((frames - reference) / reference).T.reshape(-1, 32, 32)


def same_images(ours, theirs):
    np.testing.assert_allclose(ours.signal("eit").samples, theirs, atol=1e-3 * np.abs(theirs).max())


def measure(data):
    # With our matrix in place of its own, which has the same shape, pyEIT makes the same images.
    solver = _pyeit.solver.__wrapped__("thorax")
    weights = -matrix_for(*SHIPPED_SETTINGS).weights.reshape(solver.H.shape)
    step = vagus.make_step("greit", compensate=False)  # pyEIT does not look for bad channels
    recording = vagus.read(data / "eit/adult/vivo150905_t1_001.get", rate_hz=13)
    frames = recording.signal("voltages").samples
    work = f"`greit`, {len(frames)} frames"
    for precision, rival, target in (
        (np.float64, "pyEIT's matrix on all frames at once", 5),
        (np.float32, "the same in single precision", None),
    ):
        solver.H = weights.astype(precision)
        theirs = partial(all_at_once, solver, frames.astype(precision))
        ours_s, theirs_s = race(partial(step.process, recording), theirs, same_images, 40)
        yield Ratio(work, ours_s, rival, theirs_s, target)
