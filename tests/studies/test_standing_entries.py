"""The shipped tasks of the benchmark, on real recordings."""

import pytest

import vagus


@pytest.mark.slow
def test_every_standing_entry_runs_and_our_best_beats_no_signal(data, tmp_path):
    table = vagus.bench(data, tmp_path / "bench", quick=True).drop_duplicates(["task", "entry"])
    ranks = table.pivot(index="task", columns="entry", values="rank")
    assert ranks.shape == (13, 5)
    assert ranks.notna().all(axis=None)
    within = ranks[~ranks.index.str.contains("-to-")]
    assert (within["best"] < within["no-signal"]).all()
