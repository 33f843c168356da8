import argparse
import shutil

import pandas as pd
import pytest

import vagus
from vagus_heartsound._command import configure


def fit_segmenter(*arguments):
    parser = argparse.ArgumentParser()
    configure(parser)(parser.parse_args([str(each) for each in arguments]))


def test_refitted_weights_are_used(data, tmp_path):
    for file in (data / "circor").rglob("4985*"):
        shutil.copy(file, tmp_path)
    weights = tmp_path / "mine.npz"
    fit_segmenter(tmp_path, "--out", weights)
    recording = vagus.read(tmp_path / "49850_AV.wav")
    own, shipped = (
        vagus.make_step("heart-segmentation", method="network", **each)
        .process(recording)
        .events["heart_states"]
        for each in ({"weights": weights}, {})
    )
    assert len(own) == pytest.approx(len(shipped), rel=0.1)
    assert own.value.mean() != shipped.value.mean()
    with pytest.raises(vagus.VagusError, match="--overwrite"):
        fit_segmenter(tmp_path, "--out", weights)
    with pytest.raises(vagus.VagusError, match="--folds must be"):
        fit_segmenter(tmp_path, "--folds", 9)


@pytest.mark.slow
def test_patients_left_out_of_the_fit(data, tmp_path, capsys):
    fit_segmenter(data / "circor", "--folds", 2, "--rates", tmp_path / "rates.csv")
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    (f1,) = (float(line[2]) for line in lines if line[:2] == ["network", "tracked"])
    assert f1 > 0.92
    rates = pd.read_csv(tmp_path / "rates.csv").query("method == 'segmentation'")
    assert rates["estimate"].notna().mean() >= 0.9
    assert (rates["estimate"] - rates["truth"]).abs().mean() < 2.3


@pytest.mark.slow
def test_the_convolution_network_is_fitted_and_tested(data, tmp_path, capsys):
    pytest.importorskip("torch")
    for file in (data / "circor").rglob("49[89]*"):
        shutil.copy(file, tmp_path)
    fit_segmenter(tmp_path, "--convolution", "--steps", 60, "--folds", 3, "--hold-out")
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    (f1,) = (float(line[2]) for line in lines if line[:2] == ["convolution", "tracked"])
    assert f1 > 0.7
