"""An entry that an earlier benchmark left in its folder stays in the ranking."""

import shutil
from pathlib import Path
from types import SimpleNamespace

from vagus_bench._running import _results

HERE = Path(__file__).parent


def test_a_record_of_format_1_is_read(tmp_path):
    folder = shutil.copytree(HERE / "run-1", tmp_path / "new-logistic")
    shutil.copy(HERE / "bench-entries-1.json", folder / "entries.json")
    (result,) = _results(SimpleNamespace(version=1), folder, quick=False)
    assert (result.entry.name, result.entry.designed_on) == ("logistic", ("kauh",))
    assert (result.cost_s, result.run.predictions["subject"].nunique()) == (0.25, 8)
