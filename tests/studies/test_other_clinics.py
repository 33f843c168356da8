"""The figures of docs/another-clinic.md. Run with: pytest -m slow -s THIS_FILE."""

import subprocess

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import balanced_accuracy_score, cohen_kappa_score

import vagus

pytestmark = pytest.mark.slow

RATE_HZ = 4000
TIMES = np.arange(15 * RATE_HZ) / RATE_HZ
HERE = {"jobs": 0}


def loaded(data, name):
    reader = vagus.make_step(name, path=data / name)
    return pd.DataFrame(
        {"subject": each.subject, "samples": reader.load(each), **each.labels}
        for each in reader.cohort().entries
    )


def flagged(model, recordings, **options):
    """Whether each recording is unfamiliar."""
    said = vagus.predict(model, recordings, **options)
    return list(~said.groupby("recording")["familiar"].first().dropna())


def in_folds(frame, folds):
    """Training and test rows, by subject."""
    people = pd.factorize(frame["subject"])[0]
    fold_of = np.random.default_rng(0).permutation(people.max() + 1)[people] % folds
    return [(frame[fold_of != fold], frame[fold_of == fold]) for fold in range(folds)]


def shares(found):
    for name, each in found.items():
        print(f"{name}: {sum(each)} of {len(each)} flagged")
    return {name: np.mean(each) for name, each in found.items()}


def simulated_sounds(random):
    """Silence; white, pink and brown noise; mains hum; tones; and a tune, at three levels."""
    hz = np.maximum(np.fft.rfftfreq(len(TIMES), 1 / RATE_HZ), 5)
    spectrum = np.fft.rfft(random.normal(size=len(TIMES)))
    sounds = [np.fft.irfft(spectrum / hz**slope) for slope in (0, 0.5, 1)]
    for mains_hz in (50, 60):
        hum = sum(np.sin(2 * np.pi * mains_hz * n * TIMES) / n for n in (1, 2, 3))
        sounds.append(hum + 0.05 * sounds[1] / sounds[1].std())
    sounds += [np.sin(2 * np.pi * tone_hz * TIMES) for tone_hz in (150, 440, 1000)]
    notes_hz = np.repeat(110 * 2 ** (random.integers(24, size=30) / 12), len(TIMES) // 30)
    tune = sum(np.sin(2 * np.pi * n * notes_hz * TIMES) / n for n in range(1, 5))
    sounds.append(tune * np.exp(-6 * (TIMES % 0.5)))
    return [0 * TIMES, *(level * s / s.std() for s in sounds for level in (0.003, 0.02, 0.1))]


def test_a_lung_model_doubts_what_is_no_lung_sound(data, tmp_path):
    speech = [tmp_path / f"{voice}.wav" for voice in ("en", "en+f3", "de", "fr")]
    words = "Please breathe in and out slowly through your mouth, and then hold your breath. " * 2
    for file in speech:
        subprocess.run(["espeak-ng", "-v", file.stem, "-w", file, words], check=True)
    hearts = [*sorted((data / "physionet2016").rglob("*.wav")), *(data / "circor").rglob("*.wav")]
    found = {"unseen people": [], "simulated": [], "synthetic speech": [], "hearts": []}
    for fold, (train, test) in enumerate(in_folds(loaded(data, "kauh"), 4)):
        model, sounds = (
            vagus.train("lung-baseline", train, **HERE),
            simulated_sounds(np.random.default_rng(fold)),
        )
        found["unseen people"] += flagged(model, test)
        found["simulated"] += flagged(model, sounds, rate_hz=RATE_HZ)
        found["synthetic speech"] += flagged(model, speech)
        found["hearts"] += flagged(model, hearts[fold::4])
    share = shares(found)
    assert share["unseen people"] <= 0.1
    assert share["simulated"] == share["synthetic speech"] == 1
    assert share["hearts"] >= 0.95


def readings(times_s, bpm):
    return vagus.Recording(events={"heart_rate": vagus.Events(times_s - times_s[0], value=bpm)})


def days_of(data, subject):
    """The watch's own readings from 13 to 5 hours before a night began, on up to five days."""
    rows = np.loadtxt(data / f"sleep-accel/heart_rate/{subject}_heartrate.txt", delimiter=",")
    rows = rows[np.unique(rows[:, 0], return_index=True)[1]]
    for day in range(5):
        own = rows[np.abs(rows[:, 0] / 3600 + 9 + 24 * day) < 4]
        if len(own) > 50 and np.ptp(own[:, 0]) > 6 * 3600 and np.diff(own[:, 0]).max() < 3600:
            times_s = np.arange(own[0, 0], own[-1, 0], 5.0)
            yield readings(times_s, np.interp(times_s, *own.T))


def test_a_sleep_model_doubts_what_is_no_night(data):
    times_s, random = np.arange(0, 8 * 3600, 5.0), np.random.default_rng(0)
    found = {"unseen nights": [], "simulated": [], "real days": []}
    for train, test in in_folds(loaded(data, "sleep-accel"), 3):
        model = vagus.train("sleep-heart-rate", train, {"model": {"use": "logistic"}}, **HERE)
        noise = random.normal(size=len(times_s))
        smooth = pd.Series(noise).ewm(span=60).mean().to_numpy()
        rates = [random.uniform(50, 100, len(noise)), 62 + 4 * noise, 60 + 0.3 * noise]
        rates += [np.clip(65 + noise.cumsum() / 2, 30, 200), 85 + 60 * smooth, 0 * noise + 60]
        found["unseen nights"] += flagged(model, test)
        found["simulated"] += flagged(model, [readings(times_s, each) for each in rates])
        found["real days"] += flagged(model, [d for s in test["subject"] for d in days_of(data, s)])
    share = shares(found)
    assert share["unseen nights"] <= 0.15
    assert share["simulated"] >= 0.8
    assert share["real days"] > 2 * share["unseen nights"]


def test_an_eit_model_doubts_a_loose_electrode_in_simulated_chests(tmp_path):
    from vagus_eit._protocol import DRIVE, SENSE
    from vagus_simulate.cohorts import simulate

    simulate("bracets", tmp_path / "bracets")
    frame, random = loaded(tmp_path, "bracets"), np.random.default_rng(0)
    frame["samples"] = [
        vagus.Recording({"voltages": r.signals["voltages"]}) for r in frame["samples"]
    ]
    recipe = {
        "target": {"column": "diagnosis", "classes": {"healthy": "Healthy", "ill": "*"}},
        "preprocess": ["greit", "eit-breaths"],
        "features": ["ventilation"],
        "select": ["impute", "standardize"],
        "model": "logistic",
    }

    def loosened(recording, noise):
        voltages, at = recording.signals["voltages"], random.integers(16)
        touches = ((at - DRIVE) % 16 < 2) | ((at - SENSE) % 16 < 2)
        gain = 1 + noise * touches * random.normal(size=voltages.samples.shape)
        return vagus.Recording({"voltages": voltages.with_samples(voltages.samples * gain)})

    found = {0: [], 0.02: [], 0.1: []}
    for train, test in in_folds(frame, 3):
        model = vagus.train(recipe, train, **HERE)
        for noise, each in found.items():
            each += flagged(model, [loosened(recording, noise) for recording in test["samples"]])
    share = shares(found)
    assert share[0] <= 0.1
    assert share[0.1] == 1


def test_adapting_from_icbhi_to_twenty_people_of_kauh(data):
    changes = {"data.use": "icbhi", "features": ["adventitious"], "model": {"use": "logistic"}}
    model = vagus.train("lung-baseline", data / "icbhi", changes, **HERE)
    kauh, scores = loaded(data, "kauh"), []
    truth = np.where(kauh["diagnosis"] == "Healthy", "healthy", "diseased")
    methods = [None, "threshold", "calibration", "scaling", "unlabelled"]
    for draw in range(20):
        few = kauh.groupby(truth).sample(10, random_state=draw)
        others = kauh.drop(few.index)
        models = [model, *(vagus.adapt(model, few, method=each, **HERE) for each in methods)]
        runs = [
            vagus.score(each, others, {"audit": []}, **HERE).predictions_at() for each in models
        ]
        scores.append([balanced_accuracy_score(run["truth"], run["prediction"]) for run in runs])
    scores = pd.DataFrame(scores, columns=["before", "default", *methods[1:]])
    print(scores.agg(["mean", "std", "min"]).round(3))
    assert scores["default"].mean() >= 0.74


def test_adapting_the_sleep_method_to_three_nights_of_slpdb(data):
    model = vagus.train("sleep-heart-rate", data / "sleep-accel", **HERE)
    slpdb, scores = loaded(data, "slpdb"), []
    people, methods = slpdb["subject"].unique(), [None, "scaling", "refit", "unlabelled"]
    for draw in range(5):
        chosen = np.random.default_rng(0).permutation(people)[3 * draw : 3 * draw + 3]
        few = slpdb[slpdb["subject"].isin(chosen)]
        others, few = slpdb.drop(few.index), few.drop_duplicates("subject")
        models = [model, *(vagus.adapt(model, few, method=each, **HERE) for each in methods)]
        runs = [
            vagus.score(each, others, {"audit": []}, **HERE).predictions_at() for each in models
        ]
        scores.append([cohen_kappa_score(run["truth"], run["prediction"]) for run in runs])
    scores = pd.DataFrame(scores, columns=["before", "default", *methods[1:]])
    print(scores.agg(["mean", "std", "min"]).round(3))
    assert scores["default"].mean() > scores["before"].mean() - 0.02 > 0.1
