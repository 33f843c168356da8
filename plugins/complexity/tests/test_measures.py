"""The public functions, against their definitions, closed forms and antropy."""

import subprocess
import sys

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from vagus_complexity import measures
from vagus_complexity._dimensions import _box_sizes
from vagus_complexity._series import Series
from vagus_complexity._templates import most_irregular

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

FUNCTIONS = [getattr(measures, name) for name in measures.__all__ if name.islower()]
NOISE = np.random.default_rng(0).normal(size=5000)


def distances(templates):
    return np.abs(templates[:, None] - templates[None]).max(axis=2)


@pytest.mark.parametrize("seed", range(30))
def test_template_entropies_follow_their_definitions(seed):
    rng = np.random.default_rng(seed)
    m, size = int(rng.integers(1, 5)), int(rng.integers(40, 260))
    x, r = np.rint(2 * rng.normal(size=size)), 2.0  # many distances are exactly r
    short, long = (distances(sliding_window_view(x, k)) <= r for k in (m, m + 1))
    sample = -np.log((long.sum() - len(long)) / (short[:-1, :-1].sum() - len(long)))
    approximate = np.log(short.mean(axis=1)).mean() - np.log(long.mean(axis=1)).mean()
    assert measures.sample_entropy(x, m, r) == pytest.approx(sample)
    assert measures.approximate_entropy(x, m, r) == pytest.approx(approximate)


@pytest.mark.parametrize("dimension", [1, 2, 3])
@pytest.mark.parametrize("spike", [0, 200, 1e4])
def test_fuzzy_entropy_follows_its_definition_despite_spikes(dimension, spike):
    x = NOISE[:150].copy()
    x[[40, 90]] += spike

    def likeness(templates):
        centred = templates - templates.mean(axis=1, keepdims=True)
        return np.exp(-distances(centred) / 0.2)[np.triu_indices(len(templates), 1)].mean()

    longer = sliding_window_view(x, dimension + 1)
    expected = np.log(likeness(longer[:, :-1]) / likeness(longer))
    assert measures.fuzzy_entropy(x, dimension, 0.2) == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(20))
def test_lempel_ziv_counts_the_phrases_of_a_plain_parser(seed):
    rng = np.random.default_rng(seed)
    x = np.repeat(rng.normal(size=60), rng.integers(1, 2 + seed, 60))
    text = "".join("01"[int(high)] for high in x > np.median(x))
    phrases, start = 0, 0
    while start < len(text):
        stop = start + 1
        while stop <= len(text) and text[start:stop] in text[: stop - 1]:
            stop += 1
        phrases, start = phrases + 1, stop
    assert measures.lempel_ziv(x) == pytest.approx(phrases * np.log2(len(x)) / len(x))


def test_known_values():
    line, walk = np.arange(1000.0), np.cumsum(NOISE)
    assert measures.permutation_entropy(line) == 0
    assert measures.permutation_entropy(NOISE, order=4, delay=2) == pytest.approx(1, abs=0.01)
    assert measures.dispersion_entropy(NOISE) == pytest.approx(1, abs=0.01)
    assert measures.svd_entropy(NOISE) == pytest.approx(1, abs=0.01)
    assert measures.shannon_entropy(line) == pytest.approx(1, abs=0.001)
    assert measures.spectral_entropy(np.sin(2 * np.pi * line / 20)) == pytest.approx(0, abs=1e-9)
    for dimension in (measures.katz_fd, measures.higuchi_fd, measures.petrosian_fd):
        assert dimension(line) == pytest.approx(1)
    assert [measures.higuchi_fd(x) for x in (NOISE, walk)] == pytest.approx([2, 1.5], abs=0.05)
    assert [measures.dfa(x) for x in (NOISE, walk)] == pytest.approx([0.5, 1.5], abs=0.07)


@pytest.mark.parametrize("function", FUNCTIONS)
def test_what_cannot_be_computed_is_missing(function):
    gapped = np.where(np.arange(200) == 7, np.nan, NOISE[:200])
    for x in (
        [],
        NOISE[:19],
        np.zeros(200),
        np.full(200, 0.1),
        gapped,
        np.nan_to_num(gapped, nan=np.inf),
    ):
        assert np.isnan(function(x))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_gain_and_array_layout_do_not_matter(function):
    x = np.cumsum(NOISE[:600])[::2]
    assert function(x * 1e-6) == pytest.approx(function(x.tolist()), rel=1e-6)


def test_sample_entropy_without_a_match_is_missing_not_infinite():
    assert np.isnan(measures.sample_entropy(NOISE[:25], tolerance=1e-3))


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="dimension must be from 1 to 6, not 70"):
        measures.sample_entropy(NOISE, 70)
    with pytest.raises(ValueError, match="shape"):
        measures.katz_fd(NOISE.reshape(2, -1))


def test_dfa_keeps_its_precision_on_a_long_smooth_wave():
    antropy = pytest.importorskip("antropy")
    x = 100 + np.sin(np.arange(40_000) / 2500)
    assert measures.dfa(x) == pytest.approx(antropy.detrended_fluctuation(x), rel=1e-5)


@pytest.mark.parametrize("dimension", [1, 2, 4])
def test_sample_entropy_is_the_same_before_and_after_compiling(dimension, monkeypatch):
    rng = np.random.default_rng(dimension)
    for x in (rng.normal(size=300), rng.integers(0, 4, 77) / 2, np.arange(20.0), np.ones(50)):
        found = []
        for calls in (0, 10**6):
            monkeypatch.setattr("vagus_complexity._sample_entropy._calls", iter([calls]))
            found.append(measures.sample_entropy(x, dimension, 0.5))
        np.testing.assert_equal(*found)


def shapes_of_series(rng, size):
    """Noise, a smooth wave, a few levels with many ties, and silence with clicks."""
    noise = rng.normal(size=size)
    smooth = np.sin(np.arange(size) / rng.uniform(2, 30)) + 0.01 * noise
    return noise, smooth, np.rint(noise), noise * (rng.random(size) < 0.1)


@pytest.mark.parametrize("seed", range(10))
def test_the_search_for_a_tolerance_skips_only_losers(seed):
    rng = np.random.default_rng(seed)
    for x in shapes_of_series(rng, int(rng.integers(60, 500))):
        radii, m = np.linspace(0.02, 0.8, 40) * x.std(), 2 + seed % 3
        every = [abs(measures.approximate_entropy(x, m, radius)) for radius in radii]
        assert most_irregular(Series(x).x, m, radii) == np.argmax(every)


@pytest.mark.parametrize("seed", range(3))
def test_fuzzy_entropy_of_long_series_counts_each_pair_once(seed):
    for x in (*shapes_of_series(np.random.default_rng(seed), 400), np.arange(400) * 0.1):
        longer, pairs = sliding_window_view(x, 3), np.triu_indices(398, 1)
        short, long = (
            np.exp(-distances(each - each.mean(axis=1, keepdims=True))[pairs] / 0.2).sum()
            for each in (longer[:, :2], longer)
        )
        expected = np.log(short / long)
        assert measures.fuzzy_entropy(x, 2, 0.2) == pytest.approx(expected, abs=1e-11)


def test_everything_matches_within_an_endless_tolerance():
    assert measures.sample_entropy(NOISE[:500], 2, np.inf) == 0
    assert measures.approximate_entropy(NOISE[:500], 2, np.inf) == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("size", [64, 1023, 1024, 1025, 1153, 3000])
def test_dfa_counts_each_box_once_across_its_stretches(size):
    walk, sizes = np.cumsum(NOISE[:size]), _box_sizes(size)
    squares = [
        np.polyfit(np.arange(n), walk[: size // n * n].reshape(-1, n).T, 1, full=True)[1].mean() / n
        for n in sizes
    ]
    expected = np.polyfit(np.log(sizes), np.log(squares) / 2, 1)[0]
    assert measures.dfa(NOISE[:size]) == pytest.approx(expected, rel=1e-9)


def test_one_short_sample_entropy_does_not_load_numba():
    program = (
        "import sys; from vagus_complexity.measures import sample_entropy;"
        "assert sample_entropy([0, 1] * 20, 2, 0.5) == 0; assert 'numba' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
