import numpy as np
import pandas as pd
import pytest
import soundfile
from scipy import signal
from sklearn.metrics import roc_auc_score

import vagus
from vagus_quality._poor import auroc


@pytest.fixture
def copies(tmp_path):
    """Makes the reader, on two flagged recordings of white noise."""
    for seed, name in enumerate("ab"):
        noise = np.random.default_rng(seed).normal(0, 0.01, 40000)
        soundfile.write(tmp_path / f"{name}.wav", noise, 4000, "FLOAT")
    table = "file,subject,quality_flag\na.wav,1,acceptable\nb.wav,2,poor\n"
    (tmp_path / "flags.csv").write_text(table)
    fixed = {"path": tmp_path / "flags.csv", "readers": ["manifest"]}
    return lambda **parameters: vagus.make_step("quality-copies", **fixed, **parameters)


def test_copies_keep_their_subject_and_get_their_level(copies):
    entries = copies(filtered=1, noisy=1).cohort().entries
    table = pd.DataFrame(
        [(e.subject, e.covariates["form"], e.labels["quality"]) for e in entries],
        columns=["subject", "form", "quality"],
    )
    assert len({entry.recording for entry in entries}) == len(entries)
    assert table.groupby("subject").size().tolist() == [3, 3]
    assert set(table.query("subject == '2'")["quality"]) == {1}
    assert set(table.query("subject == '1' and form != 'noisy'")["quality"]) == {4}
    assert table.query("form == 'noisy'")["quality"].max() <= 2


def test_the_first_filter_is_the_papers_and_noise_has_its_loudness(copies):
    reader = copies(filtered=1, noisy=1)
    entries = reader.cohort().entries[:3]
    raw, filtered, noisy = (reader.load(entry).signal("audio").samples for entry in entries)
    gain = signal.welch(filtered, 4000, nperseg=800)[1] / signal.welch(raw, 4000, nperseg=800)[1]
    # Forwards and backwards, a Butterworth filter is 6 dB down at its edges.
    assert 10 * np.log10(gain[[10, 50]]) == pytest.approx([-6, -6], abs=0.6)
    noise_db = 20 * np.log10((noisy - raw).std() / raw.std())
    assert noise_db == pytest.approx(entries[2].options["noise_db"], abs=0.2)


def test_auroc_is_scikit_learns():
    rng = np.random.default_rng(0)
    poor, level = pd.Series(rng.random(99) < 0.3), pd.Series(rng.integers(1, 6, 99))
    assert auroc(poor, level) == pytest.approx(roc_auc_score(poor, -level))


def fitted(use, table, y, **parameters):
    step = vagus.make_step(use, **parameters)
    rows = pd.MultiIndex.from_arrays(
        [np.arange(len(y)), np.arange(len(y)), np.zeros(len(y))],
        names=["subject", "recording", "start_s"],
    )
    training = vagus.Training(vagus.Task("ordinal", levels=(1, 2, 3, 4, 5)), 0, rows, y)
    return step.restore(step.save(training.fit(step, table.set_index(rows), y))), rows


def test_lowered_shrinks_a_level_evenly_over_each_range():
    x = np.tile([1.0, 3, 5], 20)
    quiet = {"a_original_tones_db": -40.0, "a_original_airborne_db": -40.0}
    table = pd.DataFrame({"x": x, **quiet, "a_original_clipping": 0.0})
    model, rows = fitted("lowered", table, x, model={"use": "least-squares"})
    asked = pd.DataFrame(
        [(5, -40, -40, 0), (5, 7, -40, 0), (5, 7, 5, 0), (5, -40, -40, 40), (5, np.nan, -40, 0)],
        rows[:5],
        table.columns,
    )
    assert model.predict(asked) == pytest.approx([5, 3, 2, 1, 5])
    with pytest.raises(vagus.VagusError, match="unscaled"):
        fitted("lowered", table - 1, x, model={"use": "least-squares"})


def test_by_filter_hears_the_form_and_ignores_the_statement():
    x, form = np.tile([1.0, 3, 5], 40), np.repeat([0.0, 1], 60)
    table = pd.DataFrame(
        {"x": x, "a_original_band_2_db": -9 * form, "a_original_stated_filter": form}
    )
    models = {"model": {"use": "least-squares"}, "judge": {"use": "logistic"}}
    y = np.where(form, 6 - x, x)
    model, rows = fitted("by-filter", table, y, **models)
    unstated = table.assign(a_original_stated_filter=0.0).set_index(rows)
    assert model.predict(unstated) == pytest.approx(y, abs=0.05)


def test_balanced_mse_is_the_error_after_balancing():
    rare = pd.DataFrame({"truth": [1.0, 1, 1, 5], "prediction": [1.0, 2, 3, 4]})
    task, scorer = vagus.Task("ordinal", levels=(1, 5)), vagus.make_step("level-metrics")
    balanced = rare.iloc[[0, 1, 2, 3, 3, 3]]
    expected = np.mean((balanced["truth"] - balanced["prediction"]) ** 2)
    assert scorer.value(rare, task, "balanced_mse") == pytest.approx(expected)
