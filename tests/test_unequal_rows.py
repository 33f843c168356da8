"""Every first-party extractor takes windows of unequal length, as `[windows] events` gives them."""

import numpy as np
import pytest

import vagus
from vagus._authoring.examples import declared_example, made_up_recording

EXTRACTORS = vagus.steps("extractor").query("plugin.str.startswith('vagus-')")["name"].tolist()
# These describe a window by its place among the others, or against their mean.
BY_CONTEXT = {"movement", "night-context", "time-of-night"}
# Shares of the recording: spans that overlap, share a start, last an instant and end with it.
STARTS = np.array([0.0, 0.1, 0.1, 0.37, 0.5])
LENGTHS = np.array([0.2, 0.05, 0.7, 0.0005, 0.5])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", EXTRACTORS)
def test_a_row_is_what_its_window_gives_alone(name, tmp_path):
    example = declared_example(name, tmp_path)
    step = vagus.make_step(name, **example.parameters)
    recording = example.recording or made_up_recording(step)
    columns, whole_s = list(step.columns()), recording.end_s - recording.start_s
    # Some measures take time by the square of the samples.
    whole_s = min([whole_s, *(16000 / each.rate_hz for each in recording.signals.values())])

    def extracted(rows):
        windows = vagus.Windows(recording.start_s + whole_s * STARTS[rows], whole_s * LENGTHS[rows])
        found = step.extract(recording, windows, columns)
        return np.hstack([np.reshape(found[each], (len(windows), -1)) for each in columns])

    together = extracted(slice(None))
    assert np.isfinite(together[2]).any() and not np.isinf(together).any()
    for row in () if name in BY_CONTEXT else (1, 2):
        np.testing.assert_allclose(together[row], extracted([row])[0], rtol=1e-4, atol=1e-4)
