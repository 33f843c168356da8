"""A simulated eight-hour night at 256 Hz, from EDF to the features of ``sleep-ppg``.

The rival takes beats and entropies from the libraries, and all else from us.
"""

import tempfile
from functools import partial
from pathlib import Path

import vagus
from vagus_simulate.cohorts import simulate
from vagus_timing import Ratio, race

BY_LIBRARIES = {"preprocess.ppg-beats.engine": "reference"}
BY_LIBRARIES["features.2.features.entropy.engine"] = "reference"


def same_features(ours, theirs):
    """The two detectors time a beat differently, so only the entropies can be equal."""
    assert ours.shape == theirs.shape
    ours, theirs = (table.filter(like="_entropy").filter(like="ppg_") for table in (ours, theirs))
    assert ours.size and (ours - theirs).abs().max(axis=None) < 1e-3


def measure(data):
    with tempfile.TemporaryDirectory() as scratch:
        night = simulate("mesa", Path(scratch, "night"), subjects=1, hours=8)
        short = simulate("mesa", Path(scratch, "short"), subjects=1, hours=0.1)
        extract = partial(vagus.features, "sleep-ppg", jobs=0, cache=False)
        same_features(extract(short), extract(short, BY_LIBRARIES))  # imports and compiles
        calls = partial(extract, night), partial(extract, night, BY_LIBRARIES)
        ours_s, theirs_s = race(*calls, same_features, 2, warm_up=False)
    work = "Simulated 8 h night at 256 Hz, EDF to features"
    yield Ratio(work, ours_s, "NeuroKit2's beats, and its and antropy's entropies", theirs_s, 15)
