"""Heart rate variability of a real night, against rivals that compute nothing else."""

import warnings
from functools import partial

import numpy as np
import scipy

import vagus
from vagus_hrv import THESIS_MEASURES
from vagus_timing import Absent, Ratio, installed, race, same_columns

BANDS_HZ = ((0.003, 0.04), (0.04, 0.15), (0.15, 0.4))


def one_epoch(beats_s):
    """The thesis's measures, in their order."""
    nn = 1000 * np.diff(beats_s)
    hr, steps, mean, sd = 60_000 / nn, np.diff(nn), nn.mean(), nn.std(ddof=1)
    rmssd = np.sqrt(steps @ steps / len(steps))
    nn50, nn20 = (np.count_nonzero(np.abs(steps) > ms) for ms in (50, 20))
    even = np.interp(np.arange(beats_s[1], beats_s[-1] - 1e-7, 0.25), beats_s[1:], nn)
    tapered = (even - even.mean()) * np.hanning(len(even) + 1)[:-1]
    # An epoch is one segment, so Welch's method is one transform, at a fraction of SciPy's cost.
    density = np.abs(scipy.fft.rfft(tapered, 4096)[:410]) ** 2 / (2 * 0.375 * len(even))
    vlf, lf, hf = (
        scipy.integrate.trapezoid(density[int(low * 1024) + 1 : int(high * 1024) + 1], dx=1 / 1024)
        for low, high in BANDS_HZ
    )
    return (
        *(hr.mean(), hr.min(), hr.max(), hr.std(), rmssd, steps.std(ddof=1)),
        *(nn50, 100 * nn50 / len(nn), nn20, 100 * nn20 / len(nn)),
        *(sd, mean, np.median(nn), sd / mean, rmssd / mean, np.ptp(nn)),
        *(vlf + lf + hf, vlf, lf, hf, 100 * lf / (lf + hf), 100 * hf / (lf + hf), lf / hf),
    )


def measure(data):
    night = vagus.read(data / "slpdb" / "slp03.hea")
    beats_s = night.events["beats"].onset_s
    night = night.with_events({"beats": vagus.Events(beats_s)})
    # The rival does not look for gaps, so only epochs without one are timed.
    starts_s = np.arange(0, night.end_s - 30, 30)
    cuts = [slice(*each) for each in np.searchsorted(beats_s, np.c_[starts_s, starts_s + 30])]
    whole = [c.stop - c.start > 20 and np.diff(beats_s[c]).max() < 2 for c in cuts]
    whole = np.array(whole) & [c.stop > c.start + 2 and np.ptp(beats_s[c][1:]) > 25 for c in cuts]
    epochs, columns = vagus.Windows(starts_s[whole], 30), [f"beats_{n}" for n in THESIS_MEASURES]

    def theirs():
        bounds = np.searchsorted(beats_s, np.c_[epochs.start_s, epochs.end_s])
        table = np.array([one_epoch(beats_s[first:stop]) for first, stop in bounds])
        return dict(zip(columns, table.T, strict=True))

    def same(ours, theirs):
        # A change of exactly 20 ms, five samples here, falls to either side by rounding.
        ties = ("beats_nn20", "beats_pnn20")
        same_columns(*({n: side[n] for n in columns if n not in ties} for side in (ours, theirs)))

    ours = partial(vagus.make_step("hrv").extract, night, epochs, columns)
    ours_s, theirs_s = race(ours, theirs, same)
    work = f"`hrv`, the sleep thesis's {len(columns)} measures, {len(epochs)} epochs"
    yield Ratio(work, ours_s, "NumPy and SciPy for each epoch", theirs_s)
    if not (library := installed("hrvanalysis")):
        yield Absent(work, "hrv-analysis")
        return

    def by_library():
        rows = []
        for first, stop in np.searchsorted(beats_s, np.c_[epochs.start_s, epochs.end_s]):
            nn = (1000 * np.diff(beats_s[first:stop])).tolist()
            rows.append(
                library.get_time_domain_features(nn) | library.get_frequency_domain_features(nn)
            )
        return rows

    def same_as_library(ours, rows):
        for name in ("mean_hr", "sdnn", "rmssd", "lf", "hf"):
            apart = np.abs(ours[f"beats_{name}"] / [row[name] for row in rows] - 1)
            assert np.quantile(apart, 0.95) < 1e-4, name  # it may take one more sample at 4 Hz

    with warnings.catch_warnings(action="ignore"):
        ours_s, theirs_s = race(ours, by_library, same_as_library, 3)
    yield Ratio(work, ours_s, "hrv-analysis", theirs_s, 38)
