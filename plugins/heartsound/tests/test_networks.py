import argparse
import shutil

import numpy as np
import pytest

import vagus
from vagus_heartsound import _breaths, _breaths_command
from vagus_heartsound._dilated import Stack
from vagus_heartsound.conditioning import checksum


def test_plain_arrays_score_as_pytorch_does():
    torch = pytest.importorskip("torch")
    stack, rng = Stack("toy", 3, 4, (1, 4), 2), np.random.default_rng(0)
    weights = {name: rng.normal(size=shape) for name, shape in stack.shapes.items()}
    first, first_bias, blocks, biases, last, last_bias = map(torch.tensor, weights.values())
    seen = rng.normal(size=(30, 3))

    def convolved(layer, taps, bias, dilation):
        return torch.conv1d(layer, taps.permute(2, 1, 0), bias, 1, "same", dilation).relu()

    layer = convolved(torch.tensor(seen.T[None]), first, first_bias, 1)
    for taps, bias, dilation in zip(blocks, biases, stack.dilations, strict=True):
        layer = layer + convolved(layer, taps, bias, dilation)
    assert stack.scores(seen, weights) == pytest.approx((layer[0].T @ last + last_bias).numpy())


def test_a_trained_stack_learns_to_look_ahead():
    torch = pytest.importorskip("torch")
    stack, rng = Stack("toy", 1, 12, (4,), 1), np.random.default_rng(0)

    def batch():
        seen = rng.normal(size=(8, 40, 1)).astype(np.float32)
        return seen, np.roll(seen, -4, axis=1)

    def loss(scores, truth):
        return torch.mean((scores[:, 0] - truth[..., 0])[:, :-4] ** 2)

    weights, seen = stack.fit(batch, loss, 200, 0), rng.normal(size=(200, 1))
    assert np.mean((stack.scores(seen, weights)[:-4] - seen[4:]) ** 2) < 0.2


@pytest.fixture
def child(data):
    reader = vagus.make_step("sprsound", path=data / "sprsound")
    file = min((data / "sprsound").rglob("41080062_*_p2_*.flac"))
    return reader.load(reader.entries_in(file)[0])


def test_breaths_are_heard_where_physicians_marked_them(data):
    reader, step = vagus.make_step("sprsound", path=data), vagus.make_step("breath-detection")
    inside, outside = [], []
    for file in sorted((data / "sprsound").rglob("*.flac"))[::60]:
        recording = reader.load(reader.entries_in(file)[0])
        done = step.process(recording)
        assert "never heard this subject" in done.notes[-1]
        heard = done.signal("breath_heard")
        marked = recording.annotations["events"].index_at(heard.times_s) >= 0
        inside.extend(heard.samples[marked])
        outside.extend(heard.samples[~marked])
    assert np.mean(inside) > 2 * np.mean(outside)


def test_a_copy_is_held_out_by_its_originals_checksum(child):
    step, sound = vagus.make_step("breath-detection"), child.signal("audio")
    louder = vagus.Recording({"audio": sound.with_samples(300 * sound.samples)})
    held_out, copy, new = (
        step.process(each).signal("breath_heard").samples
        for each in (child, louder.with_meta(original_crc32=checksum(sound)), louder)
    )
    assert copy == pytest.approx(held_out, abs=1e-4)
    assert 1e-3 < np.abs(new - held_out).mean() < 0.2


def test_gaps_and_silence_have_no_breath(apply, breathing):
    x = breathing(20, 12)
    x[16000:24000] = np.nan
    heard = apply("breath-detection", x).signal("breath_heard")
    assert heard.invalid == pytest.approx(np.array([[4, 6]]), abs=0.05)
    assert not apply("breath-detection", np.zeros(40000)).signal("breath_heard").valid.any()
    with pytest.raises(vagus.VagusError, match="2000 Hz or more"):
        apply("breath-detection", x, 1000)


def test_a_damaged_detector_is_refused(tmp_path):
    whole = _breaths.Path(_breaths.__file__).with_name("breaths-sprsound-1.npz").read_bytes()
    file, rng = tmp_path / "detector.npz", np.random.default_rng(0)
    places = rng.integers(9000, len(whole) - 9000, 10)
    for damaged in (
        b"",
        whole[:999],
        *(whole[:at] + rng.bytes(40) + whole[at + 40 :] for at in places),
    ):
        file.write_bytes(damaged)
        with pytest.raises(vagus.VagusError, match="fit-breath-detector"):
            _breaths.read_detector(file)


@pytest.mark.slow
def test_a_refitted_detector_is_used(data, child, tmp_path):
    pytest.importorskip("torch")
    for subject in ("41017156", "41080062", "65074779"):
        for file in (data / "sprsound").rglob(f"{subject}_*"):
            shutil.copy(file, tmp_path)
    parser, out = argparse.ArgumentParser(), tmp_path / "mine.npz"
    action = _breaths_command.configure(parser)
    action(parser.parse_args([str(tmp_path), "--out", str(out), "--folds", "2", "--steps", "20"]))
    own, shipped = (
        vagus.make_step("breath-detection", **each).process(child)
        for each in ({"weights": out}, {})
    )
    assert "never heard this subject" in own.notes[-1]
    assert (
        own.signal("breath_heard").samples.mean() != shipped.signal("breath_heard").samples.mean()
    )
