"""Rows that are the spans of an annotation, or of a step's events."""

import attrs
import numpy as np
import pytest

import vagus

# Two share a start, one lies within another, one overhangs the end, and two can be no rows.
MARKS = vagus.Events(
    [0.0, 0.0, 1.0, 1.5, 2.9, 3.5, 9.0],
    [0.5, 0.8, 2.0, 1.0, 0.0, 1.0, 1.0],
    ["a", "b", "a", "b", "a", "b", "a"],
)
ROWS = [(0.0, 0.5, "a"), (0.0, 0.8, "b"), (1.0, 2.0, "a"), (1.5, 1.0, "b"), (3.5, 0.5, "b")]


@attrs.frozen
class Marked(vagus.Reader):
    """Arrays at 100 Hz with the same marks on each."""

    def cohort(self):
        files = sorted(self.path.glob("*.npy"))
        return vagus.Cohort([entry for file in files for entry in self.entries_in(file)])

    def entries_in(self, file):
        subject, label, _ = file.stem.split("_")
        facts = {"subject": subject, "labels": {"label": label}, "annotations": ("marks",)}
        return [vagus.Entry(recording=file.stem, files=(file,), **facts)]

    def load(self, entry):
        signals = {"audio": vagus.Signal(np.load(entry.files[0]), 100)}
        return vagus.Recording(signals, annotations={"marks": MARKS})


@attrs.frozen
class Stacking(vagus.Extractor):
    """Takes all windows to be of one length, and looks for labels."""

    def columns(self):
        return ["samples", "mean"]

    def extract(self, recording, windows, columns):
        assert not recording.annotations and "marks" not in recording.events
        stacked = np.stack(list(windows.cut(recording.signal("audio"))))
        return {"samples": np.full(len(stacked), stacked.shape[1]), "mean": stacked.mean(axis=1)}


@attrs.frozen
class Finder(vagus.Preprocessor):
    """Finds two spans."""

    def provides(self, rates_hz):
        return {"found": None}

    def process(self, recording):
        return recording.with_events({"found": vagus.Events([0.1, 1.1], [0.2, 0.4])})


@pytest.fixture
def spans(recipe, register):
    for name, step in {"marked": Marked, "stacked": Stacking, "finder": Finder}.items():
        register(name, step)
    recipe["data"]["use"] = "marked"
    recipe |= {"target": {"column": "marks"}, "windows": {"events": "marks"}}
    recipe["features"] = [{"use": "stacked"}]
    return recipe


def test_each_span_is_scored_once_with_its_own_label(spans, cohort):
    for _ in ("computed", "cached"):
        done = vagus.run(spans, jobs=0)
        for _, own in done.predictions.groupby("recording"):
            assert list(zip(own.start_s, own.truth, strict=True)) == [(s, t) for s, _, t in ROWS]
        assert len(done.predictions) == 24 * len(ROWS)
        assert done.findings.message.str.contains("lie outside the recording").any()
        (finding,) = done.findings.query("kind == 'boundaries'").message
        assert "'marks', so their scores rest on given boundaries" in finding
    table = vagus.features(spans, jobs=0).query("recording == 's0_well_0'")
    samples = np.load(cohort / "s0_well_0.npy")
    cuts = [samples[round(100 * start) :][: round(100 * length)] for start, length, _ in ROWS]
    assert table["samples"].tolist() == [len(each) for each in cuts]
    np.testing.assert_allclose(table["mean"], [each.mean() for each in cuts], atol=1e-6)


def test_detected_spans_take_the_label_at_their_centre(spans):
    changes = {"preprocess": [{"use": "finder"}], "windows.events": ["absent", "found"]}
    done = vagus.run(spans, set=changes, jobs=0)
    assert set(zip(done.predictions.start_s, done.predictions.truth, strict=True)) == {
        (0.1, "b"),
        (1.1, "a"),
    }
    assert "boundaries" not in set(done.findings.kind)


def test_spans_serve_a_label_of_the_recording(spans):
    done = vagus.run(spans, set={"target.column": "label"}, jobs=0)
    assert len(done.predictions_at(level="subject")) == 12


def test_a_saved_model_says_that_it_needs_spans(spans, cohort, tmp_path):
    vagus.train(spans, out=tmp_path / "spans.vagus", jobs=0)
    model = vagus.open_model(tmp_path / "spans.vagus")
    marked = vagus.read(cohort / "s0_well_0.npy", use="marked")
    assert model.predict(marked)["duration_s"].tolist() == [length for _, length, _ in ROWS]
    with pytest.raises(vagus.VagusError, match=r"span of 'marks'.*has no spans.*must be given"):
        model.predict(vagus.Recording(marked.signals))


def test_faults_of_the_table_are_named(spans, faults):
    assert "do not go with it" in faults({"windows.hop_s": 1})
    assert "needs length_s" in faults({"windows.events": []})
    assert "Did you mean 'marks'" in faults({"windows.events": "mark"})
