"""The extractor against the library's own forward pass, on tiny models with random weights."""

import json
import shutil

import numpy as np
import pytest

import vagus

torch = pytest.importorskip("torch")
transformers = pytest.importorskip("transformers")
Encoder = pytest.importorskip("vagus_encoder._extractor").Encoder

SMALL = {"hidden_size": 8, "num_hidden_layers": 2, "num_attention_heads": 2, "intermediate_size": 8}


@pytest.fixture(scope="module")
def whisper(tmp_path_factory):
    from vagus_encoder._examples import example

    return example("encoder", tmp_path_factory.mktemp("whisper")).parameters["model"]


def noise(seconds, rate_hz=16000):
    return np.random.default_rng(0).normal(0, 0.1, int(seconds * rate_hz)).astype(np.float32)


def features(step, sound, rate_hz=16000, starts=(0,), lengths=None):
    recording = vagus.Recording({"audio": vagus.Signal(sound, rate_hz)})
    found = step.extract(recording, vagus.Windows(starts, lengths or recording.end_s), [])
    return np.column_stack([found[name] for name in step.columns()])


def test_thirty_seconds_equal_the_librarys_whisper(whisper):
    sound = noise(30)
    front = transformers.WhisperFeatureExtractor.from_pretrained(whisper)
    with torch.no_grad():
        output = transformers.WhisperModel.from_pretrained(whisper).encoder(
            **front(sound, sampling_rate=16000, return_tensors="pt"), output_hidden_states=True
        )
    states = output.hidden_states[1][0].numpy(), output.last_hidden_state[0].numpy()
    expected = np.concatenate([pool(each, 0) for each in states for pool in (np.mean, np.max)])
    step = Encoder(model=whisper, layer=(1, -1), pooling=("mean", "max"), normalize=False)
    np.testing.assert_allclose(features(step, sound)[0], expected, atol=1e-4)


def test_batches_and_gain_change_nothing_and_bad_windows_are_missing(whisper):
    sound = noise(40, 4000)
    sound[8000:12000], sound[14000] = 0, np.nan
    spans = {"starts": [0, 0.3, 1, 1, 2, 3, 5], "lengths": [1, 0.85, 0.93, 0.01, 1, 1, 35]}
    together = features(Encoder(model=whisper), sound, 4000, **spans)
    alone = features(Encoder(model=whisper, batch_size=1), sound / 50, 4000, **spans)
    np.testing.assert_allclose(together, alone, atol=1e-4)
    assert np.isnan(together).all(1).tolist() == [False] * 3 + [True] * 3 + [False]


def ast():
    config = transformers.ASTConfig(max_length=200, **SMALL)
    front = transformers.ASTFeatureExtractor(max_length=200)
    return transformers.ASTForAudioClassification(config), front


def clap():
    audio = {"patch_embeds_hidden_size": 4, "hidden_size": 32, "depths": [1] * 4}
    audio["num_attention_heads"] = [1] * 4
    config = transformers.ClapConfig(text_config=SMALL, audio_config=audio)
    return transformers.ClapModel(config), transformers.ClapFeatureExtractor(
        truncation="rand_trunc"
    )


def wav2vec():
    config = transformers.Wav2Vec2Config(conv_dim=[4] * 7, num_conv_pos_embedding_groups=2, **SMALL)
    return transformers.Wav2Vec2ForCTC(config), transformers.Wav2Vec2FeatureExtractor()


@pytest.mark.parametrize(("family", "width"), [(ast, 8 + 8), (clap, 8 + 32), (wav2vec, 8 + 8)])
def test_other_families_are_taken_by_their_settings(tmp_path, family, width):
    for part in family():
        part.save_pretrained(tmp_path)
    spans = {"starts": [0, 1, 2], "lengths": [0.5, 0.5, 3]}
    together, alone = (
        features(Encoder(folder=tmp_path, layer=(1, -1), batch_size=size), noise(5), **spans)
        for size in (8, 1)
    )
    assert together.shape == (3, width) and np.isfinite(together).all()
    assert not np.allclose(together[0], together[1])
    np.testing.assert_allclose(together, alone, atol=1e-4)


def test_other_weights_in_the_same_folder_are_another_step(whisper, tmp_path):
    shutil.copytree(whisper, tmp_path, dirs_exist_ok=True)
    before = Encoder(model=str(tmp_path))
    assert before.checksum == Encoder(model=whisper).checksum
    model = transformers.WhisperModel.from_pretrained(whisper)
    del model.encoder.layers[1]
    model.save_pretrained(tmp_path)
    after = Encoder(model=str(tmp_path))
    assert after.checksum != before.checksum
    with pytest.raises(vagus.VagusError, match="other weights than expected"):
        features(before, noise(1))
    with pytest.raises(vagus.VagusError, match="would be random"):
        features(after, noise(1))


def test_a_models_own_code_is_not_run(whisper, tmp_path):
    shutil.copytree(whisper, tmp_path, dirs_exist_ok=True)
    (tmp_path / "own.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    own = {"model_type": "own", "auto_map": {"AutoConfig": "own.A", "AutoModel": "own.B"}}
    (tmp_path / "config.json").write_text(json.dumps(own | SMALL))
    with pytest.raises(vagus.VagusError, match="own code is never run"):
        features(Encoder(folder=tmp_path), noise(1))
    assert not (tmp_path / "ran").exists()


def test_what_cannot_be_had_is_said(whisper, tmp_path, monkeypatch):
    def offline(*arguments, **options):
        raise ConnectionError("no connection")

    monkeypatch.setattr("huggingface_hub.snapshot_download", offline)
    for parameters, message in [
        ({"model": "lab/absent"}, r"cannot be had from Hugging Face \(no connection"),
        ({"folder": tmp_path}, "holds no model"),
        ({"folder": tmp_path / "absent"}, "is no folder"),
        ({"model": whisper, "layer": (3,)}, "layers 0 to 2"),
    ]:
        with pytest.raises(vagus.VagusError, match=message):
            Encoder(**parameters)


@pytest.mark.slow
def test_the_published_whisper_tells_a_tone_from_noise():
    step, tone = Encoder(), np.sin(np.arange(16000) / 6)
    rows = features(step, np.concatenate([noise(2), tone]), starts=[0, 1, 2], lengths=1)
    assert len(step.revision) == 40 and rows.shape == (3, 384)
    assert np.linalg.norm(rows[0] - rows[2]) > 2 * np.linalg.norm(rows[0] - rows[1])
