import numpy as np
import pandas as pd
import pytest
import soundfile
import soxr
from scipy import signal

import vagus
from vagus_quality._noises import LOUD_NOISES

MODELS = ["heart-quality", "lung-quality"]


def rate(model, sound):
    return vagus.open_model(model).predict(vagus.Recording({"audio": sound})).iloc[0]


@pytest.mark.parametrize("model", MODELS)
def test_silence_noise_and_speech_get_level_1(model, foreign):
    assert rate(model, foreign)["prediction"] == 1


@pytest.mark.parametrize("model", MODELS)
def test_a_second_of_sound_amid_digital_silence_gets_level_1(model, heart, lung):
    for sound in (heart, lung):
        muted = np.where(abs(sound.times_s - 4) < 0.5, sound.samples, 0)
        assert rate(model, sound.with_samples(muted))["prediction"] == 1


@pytest.mark.parametrize("model", MODELS)
def test_gain_and_sampling_rate_change_no_level(model, heart, lung):
    for sound in (heart, lung):
        plain = rate(model, sound)["prediction"]
        for gain in (1e-5, 300):
            louder = sound.with_samples(gain * sound.samples)
            assert rate(model, louder)["prediction"] == pytest.approx(plain, abs=1e-6)
        faster = vagus.Signal(soxr.resample(sound.samples, sound.rate_hz, 44100), 44100)
        assert rate(model, faster)["prediction"] == pytest.approx(plain, abs=0.25)


def test_each_model_hears_its_own_organ(heart, lung):
    assert rate("heart-quality", heart)["level"] >= 4 > rate("heart-quality", lung)["level"]
    assert rate("lung-quality", lung)["level"] >= 4 > rate("lung-quality", heart)["level"]


def test_quality_falls_as_noise_rises(heart):
    noise = heart.samples.std() * np.random.default_rng(0).normal(size=len(heart))
    found = [
        rate("heart-quality", heart.with_samples(heart.samples + gain * noise))["prediction"]
        for gain in (0, 0.5, 1, 3)
    ]
    assert found == sorted(found, reverse=True)
    assert found[-1] < 2


def test_low_quality_spans_are_marked(lung):
    samples = np.concatenate([lung.samples, np.zeros(len(lung))])
    step = vagus.make_step("mark-low-quality", length_s=10, hop_s=10)
    events = step.process(vagus.Recording({"audio": lung.with_samples(samples)})).events
    assert (events["unusable"].onset_s.tolist(), events["unusable"].end_s.tolist()) == ([10], [20])
    assert events["quality"].value[0] > 3


@pytest.fixture(params=MODELS)
def organ(request, heart, lung):
    """A model's level of an array at 16 kHz, and a clear sound of its organ at that rate."""
    model = vagus.open_model(request.param)
    sound = heart if request.param == "heart-quality" else lung

    def level(x):
        return model.predict(vagus.Recording({"audio": vagus.Signal(x, 16000)}))["prediction"][0]

    return level, soxr.resample(sound.samples - sound.samples.mean(), sound.rate_hz, 16000)


def test_loud_tones_anywhere_lower_the_level(organ):
    level, x = organ
    clear, times_s = level(x), np.arange(len(x)) / 16000
    for hz in (50, 90, 130, 440, 960, 1500, 6000):
        for gate in (1, times_s % 0.8 < 0.12):
            tone = gate * np.sin(2 * np.pi * hz * times_s)
            assert level(x + 10 * x.std() * tone / tone.std()) < clear - 1, hz


@pytest.mark.parametrize("kind", ["crying", "talk", "rubbing", "band"])
def test_loud_simulated_noises_lower_the_level(organ, kind):
    level, x = organ
    noise = soxr.resample(LOUD_NOISES[kind](len(x) // 4, np.random.default_rng(1)), 4000, 16000)
    assert level(x + 3 * x.std() * noise / noise.std()) < level(x) - 0.5


def test_clipping_lowers_the_level(organ):
    level, x = organ
    assert level(np.clip(x, *np.quantile(x, [0.15, 0.85]))) < level(x) - 1


def test_lung_quality_falls_with_noise_on_an_adult(lung):
    noise = lung.samples.std() * np.random.default_rng(0).normal(size=len(lung))
    found = [
        rate("lung-quality", lung.with_samples(lung.samples + gain * noise))["prediction"]
        for gain in (0, 0.3, 1, 3)
    ]
    assert found == sorted(found, reverse=True)
    assert found[-1] < 2.5


def test_filtering_alone_makes_no_poor_heart_good(data):
    """These sounds taught the model, but through another filter than this causal one."""
    levels = pd.read_csv(data / "physionet2016" / "quality.csv", index_col="record")["quality"]
    files = sorted((data / "physionet2016").rglob("*.wav"))
    model = vagus.open_model("heart-quality")
    band = signal.butter(4, (50, 250), "bandpass", fs=2000, output="sos")

    def filtered(level):
        for file in [file for file in files if levels[file.stem] == level][::9]:
            x = signal.sosfilt(band, soundfile.read(file, frames=20000)[0])
            yield model.predict(vagus.Recording({"audio": vagus.Signal(x, 2000)}))["prediction"][0]

    assert np.mean(list(filtered(1))) < 2.2
    assert np.mean(list(filtered(5))) > 4


@pytest.mark.parametrize("model", MODELS)
def test_a_short_clip_and_a_low_rate_get_no_guess(model, heart):
    rows = vagus.open_model(model).predict(vagus.Recording({"audio": heart.between(0, 1.5)}))
    assert rows["prediction"].isna().all()
    assert "too short" in " ".join(rows.attrs["notes"])
    with pytest.raises(vagus.VagusError, match="Hz or more"):
        rate(model, vagus.Signal(heart.samples[::4], 500))


def test_saved_models_that_mark_low_quality_keep_the_first_edition(heart, lung):
    """The values are those of the release."""
    cases = ("heart-quality", heart, 4.2207), ("lung-quality", lung, 4.2751)
    for model, sound, released in cases:
        step = vagus.make_step("mark-low-quality", model=model, hop_s=10)
        done = step.process(vagus.Recording({"audio": sound}))
        assert done.events["quality"].value[0] == pytest.approx(released, abs=1e-3)
        assert f"{model}-2" in done.notes[-1]
