"""The network in plain arrays against PyTorch's, and the command that fits it."""

import json

import numpy as np
import pytest
import soundfile

import vagus
from vagus._cli.main import main
from vagus_lungsound import _network, _weights

torch = pytest.importorskip("torch")


@pytest.mark.parametrize("frames", [188, 201])
def test_plain_arrays_give_what_pytorch_gives(frames):
    from vagus_lungsound._training import Trainable

    torch.manual_seed(0)
    network, pictures = Trainable(), torch.randn(3, frames, 48, 3)
    for _ in range(20):  # so that batch normalisation has something to fold in
        network(pictures[:1, :40] + 1)
    expected = network.eval()(pictures)[0].detach().numpy()
    found = _network.logits(network.arrays(), pictures[0].numpy())
    assert expected.std(axis=0).min() > 0.05
    np.testing.assert_allclose(found, expected, atol=1e-4)


def test_each_network_is_fitted_without_the_subjects_that_it_judges(tmp_path, monkeypatch):
    from vagus_lungsound import _training

    rng, taught, fit = np.random.default_rng(0), [], _training.fit
    marks = {"event_annotation": [{"start": 1000, "end": 2000, "type": "Wheeze"}]}
    for subject, site in np.ndindex(4, 2):
        name = f"{subject}_3.0_0_p{site + 1}_1"
        soundfile.write(tmp_path / f"{name}.wav", rng.normal(0, 0.1, 16000), 4000)
        (tmp_path / f"{name}.json").write_text(json.dumps(marks))

    def spy(lessons, steps, seed):
        taught.append({lesson.subject for lesson in lessons})
        return fit(lessons, 3, seed)

    monkeypatch.setattr(_training, "fit", spy)
    out = tmp_path / "own.npz"
    assert not main(["fit-lung-sounds", str(tmp_path), "--out", str(out), "--folds", "2"])
    weights = _weights.read_weights(out)
    for file in tmp_path.glob("*.wav"):
        fold = weights.sounds[_weights.sound_digest(vagus.read(file).signal("audio"))]
        assert file.name[0] in taught[1 - fold] - taught[fold]
    heard = vagus.make_step("lung-sound-events", weights=out).process(vagus.read(file))
    assert "never heard this subject" in heard.notes[-1]
    assert main(["fit-lung-sounds", str(tmp_path), "--out", str(out)])
