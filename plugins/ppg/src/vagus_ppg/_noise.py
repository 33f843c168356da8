"""Telling a pulse from movement that has its frequency, and so has waves that look alike."""

import numpy as np
import scipy
from numpy.typing import NDArray

from vagus_ppg._rises import Array, Index, running_median, steepest

# These lie between filtered Gaussian noise on one side, and on the other the pulse waves of
# bidmc and the simulated arrhythmias. All are natural logarithms of ratios.
SYMMETRIC, LOPSIDED = 0.2, 0.3  # steepest rise over steepest fall: noise 0, pulses 0.35 to 1.5
UNSTEADY, WILD = 0.16, 0.28  # a rise against those around it: noise 0.3, pulses 0.1
UNEVEN = 0.08  # an interval against the last: noise 0.15 to 0.3, sinus rhythm 0.02
LAWLESS = 0.45  # the same, against any of three: knocks at random 0.6, atrial fibrillation 0.3

_BLOCK_S, _BLOCKS = 2.0, 61
_BEATS, _LEAST_BEATS = 121, 30


def is_movement(slope: Array, beats: Index, rate_hz: float) -> NDArray[np.bool_]:
    """Which beats lie in minutes that rise as they fall, and whose size and timing are random.

    A pulse rises faster than it falls whatever its rhythm, and one that a filter has made
    symmetric is still steady. Knocks on the sensor rise fast too, but follow no rhythm at all.
    """
    size = int(_BLOCK_S * rate_hz)
    if len(beats) < _LEAST_BEATS:
        return np.zeros(len(beats), bool)
    rise, fall = steepest(slope, size)
    ratios = running_median(_log(rise) - _log(fall), _BLOCKS)
    lopsided = np.abs(ratios)[np.minimum(beats // size, len(ratios) - 1)]
    rises = _log(slope[beats])
    unsteady = running_median(np.abs(rises - running_median(rises, _BEATS)), _BEATS)
    intervals = np.log(np.diff(beats, append=2 * beats[-1] - beats[-2]))
    uneven, *patterned = (
        running_median(np.abs(intervals - np.roll(intervals, lag)), _BEATS) for lag in (1, 2, 3)
    )
    lawless = np.min([uneven, *patterned], axis=0)  # bigeminy and trigeminy repeat
    random = (unsteady > WILD) | ((unsteady > UNSTEADY) & (uneven > UNEVEN))
    knocks = (unsteady > UNSTEADY) & (lawless > LAWLESS)
    noise = ((lopsided < SYMMETRIC) & random) | knocks
    # In hours of noise, a minute passes by chance.
    around = scipy.ndimage.uniform_filter1d(noise.astype(float), 8 * _BEATS, mode="mirror")
    return np.asarray(noise | ((around > 0.5) & ((lopsided < LOPSIDED) | (lawless > LAWLESS / 2))))


def _log(values: Array) -> Array:
    return np.log(np.maximum(values, 1e-300))
