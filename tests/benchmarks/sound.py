"""Spectral features of overlapping windows, against one library call for the whole recording."""

from functools import partial

import librosa
import numpy as np
import scipy

import vagus
from vagus_acoustic import _melodic, _sound_features, _spectral
from vagus_acoustic._frames import Grid
from vagus_timing import Budget, Ratio, cpu_seconds, lung_sound, race, same_columns

RATE = 4000
WINDOWS = vagus.Windows(np.arange(11), 10)
FIVE = ("mean", "median", "max", "min", "std")


def frames_inside(size, hop):
    """For each window, the frames that lie wholly in it."""
    starts = (WINDOWS.start_s * RATE).astype(int)
    return [slice(-(-at // hop), (at + 10 * RATE - size) // hop + 1) for at in starts]


def pooled(curves, size, hop, statistics, skipped=0):
    """Columns from named curves, less the first frames of each window."""
    table = np.array(list(curves.values()))
    parts = [table[:, each][:, skipped:] for each in frames_inside(size, hop)]
    gaps, columns = np.isnan(table[:, skipped:]).any(axis=1), {}
    for statistic in statistics:
        found = np.array([getattr(np, statistic)(part, axis=1) for part in parts]).T
        if gaps.any():
            found[gaps] = np.array([getattr(np, f"nan{statistic}")(p[gaps], 1) for p in parts]).T
        columns.update(zip((f"audio_{name}_{statistic}" for name in curves), found, strict=True))
    return columns


def mfcc(x):
    values = librosa.feature.mfcc(
        S=librosa.power_to_db(
            librosa.feature.melspectrogram(
                y=x, sr=RATE, n_fft=512, hop_length=128, center=False, n_mels=26
            ),
            amin=1e-20,
            top_db=None,
        ),
        n_mfcc=13,
    )
    return pooled({f"mfcc{k}": row for k, row in enumerate(values)}, 512, 128, ("mean", "std"))


def spectrum(x, step, columns):
    """SciPy's segments, pooled; the measures of the pooled spectra are ours on both sides."""
    hz, _, density = scipy.signal.spectrogram(x, RATE, "hann", 2000, 1000)
    power = np.array([density[:, each].mean(axis=1) for each in frames_inside(2000, 1000)]) * hz[1]
    found = step._describe(power, hz, RATE, {name.removeprefix("audio_") for name in columns})
    cuts = (x[at : at + 10 * RATE] for at in (WINDOWS.start_s * RATE).astype(int))
    found["energy"] = np.array([cut @ cut for cut in cuts]) / RATE
    return {f"audio_{name}": values for name, values in found.items()}


def sound_features(x, grid, everything):
    """What librosa has, from one spectrogram; for ``everything``, the rest in plain NumPy."""
    framing = {"hop_length": grid.hop, "center": False}

    def magnitudes(window):
        gain = scipy.signal.get_window(window, grid.size).sum()
        return np.abs(librosa.stft(x, n_fft=grid.size, window=window, **framing)) / float(gain)

    feature, S = librosa.feature, magnitudes("hamming")
    hz = librosa.fft_frequencies(sr=RATE, n_fft=grid.size)
    bands = feature.melspectrogram(S=S * S, sr=RATE, n_mels=40)
    cepstra = feature.mfcc(S=librosa.power_to_db(bands, amin=1e-20, top_db=None), n_mfcc=14)
    # librosa's own rate looks at each sample ten times, once in every frame that holds it.
    crossings = grid.count(librosa.zero_crossings(x, pad=False)[1:], grid.size - 1)
    curves = {f"cepstral_mfcc{k}": cepstra[k] for k in range(1, 14)}
    curves["spectral_zero_crossing_rate"] = crossings * RATE / grid.size
    if everything:
        for family in _sound_features._SPECTRAL:
            curves |= {f"spectral_{name}": each for name, each in family(S.T, hz).items()}
        for prefix, (window, above_hz) in _sound_features._MELODIES.items():
            own = S if window == "hamming" else magnitudes(window)
            melody = _melodic.melody(own.T, hz, grid, window, above_hz)
            curves |= {prefix + name: each for name, each in melody.items()}
    else:
        centroid = feature.spectral_centroid(S=S, freq=hz)
        floor = _spectral.MAGNITUDE_FLOOR
        curves["spectral_centroid"] = centroid[0]
        curves["spectral_spread"] = feature.spectral_bandwidth(S=S, freq=hz, centroid=centroid)[0]
        curves["spectral_flatness"] = feature.spectral_flatness(S=S, power=1, amin=floor)[0]
    by_history, columns = {}, {}
    for name, curve in _sound_features._CURVES.items():
        if curve.source in curves:
            values = curve.of(curves[curve.source], grid)
            by_history.setdefault(curve.history(grid), {})[name] = values
    for skipped, alike in by_history.items():
        columns |= pooled(alike, grid.size, grid.hop, FIVE, skipped)
    return columns


def measure(data):
    x = lung_sound(data)
    sound = vagus.Recording({"audio": vagus.Signal(x, RATE)})

    def ratio(work, step, library, rival, target, rounds, tolerance=1e-5):
        with np.errstate(all="ignore"):
            ours = partial(step.extract, sound, WINDOWS, list(rival()))
            ours_s, theirs_s = race(ours, rival, partial(same_columns, tolerance=tolerance), rounds)
        return Ratio(work, ours_s, library, theirs_s, target)

    step = vagus.make_step("mfcc")
    yield ratio("`mfcc`", step, "librosa once, pooled", partial(mfcc, x), 2, 60)
    single = partial(mfcc, x.astype(np.float32))
    yield ratio("`mfcc`", step, "the same in single precision", single, None, 60, 1e-3)

    step = vagus.make_step("spectrum")
    rival = partial(spectrum, x, step, step.columns())
    yield ratio("`spectrum`", step, "one SciPy spectrogram, pooled", rival, 3, 60)

    step, grid = vagus.make_step("sound-features"), Grid.of(RATE, 0.256, 0.9, 160)
    rival = partial(sound_features, x, grid, everything=True)
    yield ratio("`sound-features`, all 405", step, "librosa once, and NumPy", rival, 4, 12)
    rival = partial(sound_features, x, grid, everything=False)
    yield ratio("`sound-features`, the 150 in librosa", step, "librosa once", rival, None, 12)
    whole_s = cpu_seconds(partial(step.extract, sound, vagus.Windows([0], 20), step.columns()))
    yield Budget("All 405 in one window", 100 * whole_s / 20, 1, "% of the sound's length")
