import numpy as np
import pandas as pd
import pytest
from scipy import stats

import vagus
from vagus_evaluation._metrics import Metrics

sk = pytest.importorskip("sklearn.metrics")


def scored(frame, task, **parameters):
    return Metrics(**parameters).score(frame, task, seed=0).set_index("metric")


@pytest.mark.parametrize("classes", [2, 4])
def test_class_metrics_equal_scikit_learns(classified, classes):
    frame, task = classified(subjects=61, rows=7, classes=classes)
    frame = frame.iloc[: -20 * 7].query("truth != 'a' or subject % 3 > 0")
    truth, said, stated = frame.truth, frame.prediction, frame.filter(like="p_").to_numpy()
    even = 1 / truth.map(truth.value_counts())
    mean = {"pos_label": "b"} if classes == 2 else {"average": "macro"}
    expected = {
        "accuracy": sk.accuracy_score(truth, said),
        "balanced_accuracy": sk.balanced_accuracy_score(truth, said),
        "kappa": sk.cohen_kappa_score(truth, said),
        "macro_f1": sk.f1_score(truth, said, average="macro"),
        "weighted_f1": sk.f1_score(truth, said, average="weighted"),
        "sensitivity": sk.recall_score(truth, said, **mean),
        "precision": sk.precision_score(truth, said, **mean),
        "recall_a": sk.recall_score(truth == "a", said == "a"),
        "log_loss": sk.log_loss(truth, stated),
        "balanced_test_kappa": sk.cohen_kappa_score(truth, said, sample_weight=even),
        "balanced_test_macro_f1": sk.f1_score(truth, said, average="macro", sample_weight=even),
    }
    if classes == 2:
        expected["auroc"] = sk.roc_auc_score(truth, frame.p_b)
        expected["specificity"] = expected["recall_a"]
        expected["brier"] = sk.brier_score_loss(truth == "b", frame.p_b)
    else:
        expected["auroc"] = sk.roc_auc_score(truth, stated, multi_class="ovr")
    table = scored(frame, task)
    for name, value in expected.items():
        assert table.value[name] == pytest.approx(value), name
        assert Metrics().value(frame, task, name) == pytest.approx(value), name
    assert ((table.low <= table.value) & (table.value <= table.high)).all()
    folds = [sk.cohen_kappa_score(part.truth, part.prediction) for _, part in frame.groupby("fold")]
    assert table.fold_mean["kappa"] == pytest.approx(np.mean(folds))
    assert table.fold_sd["kappa"] == pytest.approx(np.std(folds, ddof=1))


def test_ordinal_errors_are_unrounded_and_its_classes_rounded():
    rng = np.random.default_rng(0)
    truth = rng.integers(1, 6, 200).astype(float)
    said = np.clip(truth + rng.normal(0, 0.7, 200), 1, 5)
    frame = pd.DataFrame({"subject": np.arange(200) // 2, "truth": truth, "prediction": said})
    table = scored(frame, vagus.Task("ordinal", levels=(1.0, 2.0, 3.0, 4.0, 5.0))).value
    assert table.index[0] == "mse"
    assert table["mse"] == pytest.approx(sk.mean_squared_error(truth, said))
    assert table["rmse"] ** 2 == pytest.approx(table["mse"])
    assert table["mae"] == pytest.approx(sk.mean_absolute_error(truth, said))
    assert table["mae_sd"] == pytest.approx(np.abs(truth - said).std())
    assert table["r2"] == pytest.approx(sk.r2_score(truth, said))
    assert table["accuracy"] == pytest.approx(sk.accuracy_score(truth, said.round()))
    quadratic = sk.cohen_kappa_score(truth, said.round(), weights="quadratic")
    assert table["weighted_kappa"] == pytest.approx(quadratic)
    assert scored(frame, vagus.Task("continuous")).index[0] == "mae"


def test_cost_and_calibration_by_hand():
    frame = pd.DataFrame(
        {"subject": range(4), "truth": list("aaab"), "prediction": list("abba")}
        | {"p_b": [0.25, 0.75, 0.75, 0.25], "p_a": [0.75, 0.25, 0.25, 0.75]}
    )
    task = vagus.Task("classes", classes=("a", "b"))
    table = scored(frame, task, costs={"B": {"a": 5}}).value
    assert table["cost"] == pytest.approx((1 + 1 + 5) / 4)
    assert table["balanced_test_cost"] == pytest.approx((2 / 3 + 5) / 2)
    assert table["calibration_error"] == pytest.approx((0.25 + 0.75) / 2)


def test_the_main_metric_can_be_picked_and_mistakes_are_named(classified):
    _, task = classified()
    assert next(iter(Metrics(metric="brier").metrics(task).items())) == ("brier", False)
    with pytest.raises(vagus.VagusError, match="Did you mean 'kappa'"):
        Metrics(metric="kapa").metrics(task)
    with pytest.raises(vagus.VagusError, match="'z', which is no class"):
        Metrics(costs={"a": {"z": 1}}).metrics(task)


def test_what_one_class_cannot_define_is_missing(classified):
    frame, task = classified()
    table = scored(frame.assign(fold=frame.subject), task)
    assert table.folds["balanced_accuracy"] == 0
    assert np.isnan(table.fold_mean["auroc"])
    assert table.fold_mean["accuracy"] == pytest.approx(table.value["accuracy"])
    alone = scored(frame[frame.truth == "a"], task)
    assert (
        alone.loc[["balanced_accuracy", "kappa", "auroc"], ["value", "low"]].isna().all(axis=None)
    )


def test_repeats_and_copied_windows_do_not_narrow_an_interval(classified):
    frame, task = classified()
    repeated = pd.concat([frame.assign(repeat=repeat) for repeat in range(10)])
    once = scored(frame, task).loc["balanced_accuracy", ["value", "low", "high"]]
    for more in (repeated, repeated.assign(repeat=0)):
        assert scored(more, task).loc["balanced_accuracy", once.index].tolist() == pytest.approx(
            once.tolist()
        )


def test_a_perfect_score_keeps_a_doubt_near_jeffreys(classified):
    frame, task = classified(subjects=60, skill=50)
    table = scored(frame, task, resamples=20_000)
    assert table.low["sensitivity"] == pytest.approx(stats.beta.ppf(0.025, 30.5, 0.5), abs=0.015)
    assert table.low["auroc"] < table.high["auroc"] == 1


def from_confusion(classes, counts, name="target"):
    pairs = [(a, b) for a in classes for b in classes]
    frame = pd.DataFrame(np.repeat(pairs, np.ravel(counts), 0), columns=["truth", "prediction"])
    return frame.assign(subject=frame.index), vagus.Task("classes", name, classes)


def test_the_lung_challenges_count_a_wrong_abnormal_class_as_a_miss():
    frame, task = from_confusion(("wheeze", "Normal", "crackle"), [[3, 1, 2], [1, 8, 1], [0, 3, 1]])
    table = scored(frame, task)
    assert table.value["abnormal_recall"] == pytest.approx(0.4)
    assert table.value["icbhi_score"] == pytest.approx(0.6)
    assert table.value["sprsound_score"] == pytest.approx((0.6 + stats.hmean([0.4, 0.8])) / 2)
    assert ((table.low <= table.value) & (table.value <= table.high)).all()
    assert scored(*from_confusion(("normal", "b"), [[0, 3], [3, 0]])).value["sprsound_score"] == 0


def test_the_normal_class_can_be_named(classified):
    frame, task = classified(classes=4)
    expected = sk.roc_auc_score(frame.truth == "c", frame.p_c)
    assert scored(frame, task, normal="C").value["auroc_normal"] == pytest.approx(expected)
    assert Metrics(normal="c").value(frame, task, "auroc_normal") == pytest.approx(expected)
    with pytest.raises(vagus.VagusError, match="Name the normal class"):
        Metrics(metric="icbhi_score").metrics(task)
    with pytest.raises(vagus.VagusError, match="no class of the target"):
        Metrics(normal="well").metrics(task)


def test_circors_weighted_accuracy():
    murmurs = from_confusion(("Absent", "Present", "Unknown"), [[7, 2, 1], [1, 3, 0], [1, 0, 1]])
    assert scored(*murmurs).value["weighted_accuracy"] == pytest.approx(25 / 36)
    outcomes = ("Abnormal", "Normal"), [[1, 1], [0, 4]]
    assert scored(*from_confusion(*outcomes, "outcome")).value["weighted_accuracy"] == 9 / 14
    assert "weighted_accuracy" not in scored(*from_confusion(*outcomes)).index
