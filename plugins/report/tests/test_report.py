"""Whole pages, from small tables of features."""

import html
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

import vagus

for _plugin in ("files", "classic", "selection", "evaluation"):
    pytest.importorskip(f"vagus_{_plugin}")

HOSTILE = ["<script>alert(1)</script>", "=1+1 & $\\frac{$ {{ 7*7 }}", '"><img src=x>']


def features(label, seed=0):
    rng = np.random.default_rng(seed)
    subject = np.repeat(np.arange(30), 8)
    frame = pd.DataFrame({"subject": subject, "start_s": np.tile(np.arange(8), 30)})
    frame["site"] = np.where(subject < 15, "<i>north</i>", "south")
    hidden = label(frame)
    for name in ("<b>x</b>", "u", "v", "w"):
        frame[name] = hidden + rng.normal(size=len(frame)) * hidden.std()
    return frame.assign(label=hidden)


@pytest.fixture
def report(tmp_path):
    """Runs a study, and returns it with its page and the names of its figures."""

    def make(*frames, **changes):
        data = []
        for name, frame in zip(("first", "second"), frames, strict=False):
            frame.to_csv(tmp_path / f"{name}.csv", index=False)
            data.append({"use": "feature-table", "name": name, "path": f"{tmp_path}/{name}.csv"})
        recipe = {"data": data, "target": {"column": "label"}, "model": {"use": "neighbours"}}
        run = vagus.run(recipe | changes, out=tmp_path / "run", jobs=0)
        page = (run.folder / "report.html").read_text("utf-8")
        figures = {path.stem: path for path in (run.folder / "figures").iterdir()}
        assert all(
            ElementTree.parse(path).getroot().tag.endswith("svg") for path in figures.values()
        )
        assert not re.search(r"\b(nan|inf|None)\b", page.split("<pre>")[0])
        assert not re.search(r"<script|<link|(src|href)=\"(?!#|data:)", page)
        assert all(sentence in html.unescape(page) for sentence in run.headline())
        return run, page, figures

    return make


def test_classes_with_labels_that_look_like_code(report):
    frame = features(lambda rows: rows.subject % 3)
    _, page, figures = report(frame.assign(label=np.array(HOSTILE)[frame.label]), title=HOSTILE[0])
    assert {name.split("-")[0] for name in figures} == {
        *("forest", "confusion", "roc", "calibration", "strata", "importance")
    }
    assert not re.search("<img src=x|<b>x|<i>north", page)
    assert all(label in html.unescape(page) for label in HOSTILE)
    assert "imulated" not in page


def test_sources_give_their_addresses_and_stay_text(report, monkeypatch):
    from vagus_classic._neighbours import Neighbours

    monkeypatch.setattr(Neighbours, "citation", f"{HOSTILE[2]} {Neighbours.citation}")
    _, page, _ = report(features(lambda rows: rows.subject % 2))
    sources = re.findall(r"<li>(.*?)</li>", page.split('<ol class="sources">')[1])
    (source,) = (text for text in sources if "https://doi.org/10.1109/TIT.1967.1053964" in text)
    assert "<" not in source and html.unescape(source).startswith(HOSTILE[2])


def test_the_confusion_matrix_counts_each_subject_once_over_repeats(report):
    frame = features(lambda rows: rows.subject % 2)
    _, _, figures = report(frame, evaluate={"use": "subject-folds", "repeats": 3})
    texts = ElementTree.parse(figures["confusion-neighbours"]).getroot()
    assert sum(
        float(each.text) for each in texts if each.get("font-weight") == "600"
    ) == pytest.approx(30, abs=0.2)


def test_an_ordinal_target_with_a_tuned_number_of_features(report):
    _, page, figures = report(
        features(lambda rows: rows.subject % 5 + 1),
        target={"column": "label", "kind": "ordinal"},
        select=[{"use": "f-score"}],
        tune={"use": "grid", "space": {"select.f-score.count": [1, 2, 3]}},
    )
    assert {"violins", "confusion", "bland", "tuning", "stability"} <= {
        name.split("-")[0] for name in figures
    }
    assert "Error against the number of features" in page


@pytest.mark.slow
def test_a_continuous_target_on_two_data_sets(report):
    frames = [features(lambda rows: rows.subject * 1.5, seed) for seed in (0, 1)]
    variants = [{"name": "near"}, {"name": "ridge", "model": {"use": "ridge"}}]
    _, page, figures = report(*frames, variants=variants)
    assert {"transfer", "predicted-near-first-to-second", "bland-altman-near-pooled"} <= set(
        figures
    )
    assert "within all" in page


def test_a_leak_stands_beside_every_score_and_in_every_figure(report):
    run, page, figures = report(
        features(lambda rows: (rows.start_s + rows.subject) // 4 % 3),
        target={"column": "label", "history": 1},
        select=[{"use": "impute"}],
        allow_leaks=["scored-history"],
    )
    assert "baseline:previous-label" in page
    assert all("LEAK: scored-history" in path.read_text("utf-8") for path in figures.values())
    metrics = page.split("<h3>Metrics of")[1].split("</table>")[0]
    scores = [cell for cell in re.findall("<td>(.*?)</td>", metrics) if re.match(r"-?\d", cell)]
    assert len(scores) > 20
    assert all("LEAK" in cell for cell in scores)
    assert run.variants[0].level == "window"


def test_another_plugins_table_is_shown_within_bounds(report, tmp_path):
    from vagus_report._page import write_report

    run, _, _ = report(features(lambda rows: rows.subject % 2), audit=[])
    run = vagus.open_run(run.folder)
    run.tables["rate_error"] = pd.DataFrame({"<u>": np.arange(100_000), "list": [[1, 2]] * 100_000})
    write_report(run, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8")
    assert "Rate error" in page
    assert "Showing 100 of 100,000 rows" in page
    assert "<u>" not in page
