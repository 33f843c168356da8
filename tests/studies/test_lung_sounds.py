"""The model lung-sounds and the recipes of breath events, on real recordings."""

import subprocess
import sys

import numpy as np
import pytest

import vagus
from vagus_lungsound._lessons import kinds_of


def test_the_shipped_model_answers_without_pytorch(data):
    file = data / "sprsound/wav/40138127_14.7_0_p3_139.flac"
    code = (
        f"import sys, vagus; row = vagus.predict('lung-sounds', {str(file)!r}).iloc[0]; "
        "print(row.prediction, row.p_normal > 0.8, 'torch' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.stdout.split() == ["normal", "True", "False"], done.stderr


def test_noise_is_unfamiliar():
    noise = vagus.Signal(np.random.default_rng(0).normal(0, 0.005, 80000), 8000)
    row = vagus.open_model("lung-sounds").predict(vagus.Recording({"audio": noise})).iloc[0]
    assert not row.familiar and row.why


def test_each_cycle_of_icbhi_is_scored_once(data):
    plain = {"preprocess": [], "features": [{"use": "mfcc", "overlap": 0}], "audit": []}
    run = vagus.run("lung-events-icbhi", data=data / "icbhi", set=plain, jobs=0)
    marks = [np.loadtxt(file, ndmin=2) for file in (data / "icbhi").rglob("*_sc_*.txt")]
    assert len(run.predictions) == sum(map(len, marks)) == 1969
    assert not run.predictions.duplicated(["recording", "start_s"]).any()
    assert (run.predictions.truth == "both").sum() == np.vstack(marks)[:, 2:].all(axis=1).sum()
    assert "boundaries" in set(run.findings.kind)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("recipe", "metric", "least"),
    [("lung-sounds", "auroc_normal", 0.9), ("lung-events", "auroc", 0.95)],
)
def test_scores_on_held_out_children(data, recipe, metric, least):
    run = vagus.run(recipe, data=data / "sprsound")
    assert run.metrics.query("metric == @metric").value.iloc[0] > least
    assert "leak" not in set(run.findings.kind)


@pytest.mark.slow
def test_events_lie_where_the_physicians_marked_them(data):
    reader = vagus.make_step("sprsound", path=data / "sprsound")
    step, found, right, alarms = vagus.make_step("lung-sound-events"), [], [], []
    for entry in (each for each in reader.cohort().entries if each.labels["sound"]):
        recording = reader.load(entry)
        ours, marks = step.process(recording).events["lung_sounds"], recording.annotations["events"]
        kinds = kinds_of(marks)
        meet = (ours.onset_s[:, None] < marks.end_s) & (ours.end_s[:, None] > marks.onset_s)
        meet &= kinds[:, (ours.label == "crackle").astype(int)].T
        found += meet.any(axis=0)[kinds.any(axis=1)].tolist()
        right += meet.any(axis=1).tolist()
        alarms += [len(ours) > 0] * (entry.labels["sound"] == "normal")
    found, right, alarms = map(np.mean, (found, right, alarms))
    print(f"Found {found:.2f}, on a mark {right:.2f}, normal recordings with any {alarms:.2f}")
    assert found > 0.5 and right > 0.35 and alarms < 0.3
