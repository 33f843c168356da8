import numpy as np
import pandas as pd
import pytest
import soundfile
import soxr
from scipy import signal
from sklearn.metrics import roc_auc_score

import vagus


def simulated(murmur, per_min=90, duration_s=10, seed=0):
    """A simulated heart sound at 4 kHz, whose systole has noise of this loudness."""
    rng, times_s = np.random.default_rng(seed), np.arange(4000 * duration_s) / 4000
    phase_s = times_s % (60 / per_min)
    x = signal.lfilter([0.002], [1, -0.95], rng.normal(size=len(times_s)))
    for at_s, hz, width_s in ((0.1, 55, 0.018), (0.37, 95, 0.012)):
        offset_s = phase_s - at_s
        x += np.exp(-0.5 * (offset_s / width_s) ** 2) * np.sin(2 * np.pi * hz * offset_s)
    band = signal.butter(2, (80, 300), "bandpass", fs=4000, output="sos")
    noise = signal.sosfilt(band, rng.normal(size=len(x)))
    return x + murmur * noise / noise.std() * (np.abs(phase_s - 0.235) < 0.11)


@pytest.fixture(scope="module")
def judge():
    model = vagus.open_model("heart-murmur")
    return lambda x, hz=4000: model.predict(vagus.Recording({"audio": vagus.Signal(x, hz)}))


def test_a_systole_ten_times_as_loud_is_20_db_over_its_diastole():
    lengths_s = np.tile([0.1, 0.3, 0.1, 0.5], 40)
    labels = ["S1", "systole", "S2", "diastole"] * 40
    states = vagus.Events(np.cumsum(lengths_s) - lengths_s, lengths_s, labels)
    loudness = np.repeat(np.tile([10, 10, 10, 1], 40), np.rint(4000 * lengths_s).astype(int))
    sound = vagus.Signal(loudness * np.random.default_rng(0).normal(size=len(loudness)), 4000)
    recording = vagus.Recording(
        {"audio": sound.with_invalid([(5.5, 5.6)])}, events={"heart_states": states}
    )
    excess = vagus.make_step("systolic-excess").process(recording).events["systolic_excess"]
    assert excess.onset_s == pytest.approx(np.delete(np.arange(40), 5) + 0.1)
    assert excess.value.mean() == pytest.approx(20, abs=0.5)
    step = vagus.make_step("heart-phases")
    found = step.extract(recording, vagus.Windows([0, 0], [40, 2.5]), step.columns())
    whole, two_cycles = found["audio_phase_usual_systole_5_313_453"]
    assert 3 * np.sinh(whole) == pytest.approx(20, abs=1.5)
    assert np.isnan(two_cycles)


def test_the_chance_rises_with_a_simulated_murmur(judge):
    none, faint, loud = (judge(simulated(each))["p_present"][0] for each in (0, 0.01, 0.1))
    assert none < 0.3
    assert none < faint < loud
    assert loud > 0.8


def test_gain_and_rate_change_little(judge):
    x = simulated(0.01)
    plain = judge(x)["p_present"][0]
    assert judge(1e-4 * x)["p_present"][0] == pytest.approx(plain, abs=1e-3)
    faster = soxr.resample(x, 4000, 44100)
    assert judge(faster, 44100)["p_present"][0] == pytest.approx(plain, abs=0.05)


@pytest.mark.parametrize(
    ("x", "reason"),
    [
        (np.zeros(40000), "clear heartbeats"),
        (np.random.default_rng(0).normal(size=40000), "clear heartbeats"),
        (simulated(0.1, duration_s=3), "too short"),
    ],
    ids=["silence", "noise", "short"],
)
def test_no_guess_without_heartbeats(judge, x, reason):
    rows = judge(x)
    assert rows["p_present"].isna().all()
    assert reason in " ".join(rows.attrs["notes"])


def test_a_low_rate_is_refused(judge):
    with pytest.raises(vagus.VagusError, match="800 Hz, too slowly"):
        judge(soxr.resample(simulated(0.1), 4000, 800), 800)


def test_each_patient_gets_the_highest_site():
    step = vagus.make_step("highest-site", model={"use": "logistic"})
    names = ["7_AV", "7_MV_2", "anna_b-pv", "anna_b_TV", "9_AV", "apex", "base"]
    chances = [0.1, 0.8, 0.2, np.nan, np.nan, 0.3, 0.6]
    summary = step.summarise(pd.DataFrame({"recording": names, "p_present": chances}))
    assert summary["patient"][:3].tolist() == ["7", "anna_b", "9"]
    assert summary["murmur"].fillna("").tolist() == ["present", "absent", "", "present"]
    assert summary["judged"].tolist() == [2, 1, 0, 2]
    assert summary["highest"][0] == "7_MV_2"


def test_the_figure_shows_each_systole():
    recording = vagus.Recording({"audio": vagus.Signal(simulated(0.1), 4000)})
    recording = vagus.open_model("heart-murmur").preprocess(recording)
    figures = {each.name: drawn for each, drawn in vagus.figures(recording)}
    heights = [bar.get_height() for bar in figures["murmur-evidence"].axes[0].patches]
    assert len(heights) >= 13
    assert min(heights) > 10


def test_the_recipe_scores_patients_by_their_highest_site(tmp_path):
    rows = []
    for patient in range(8):
        for site in range(2):
            murmur = 0.05 * (patient % 2) * site
            x = simulated(murmur, 80 + 2 * patient, 5, 2 * patient + site)
            soundfile.write(tmp_path / f"{patient}-{site}.wav", x / 2, 4000)
            rows.append((f"{patient}-{site}.wav", patient, "Present" if murmur else "Absent"))
    table = pd.DataFrame(rows, columns=["file", "subject", "murmur_at_site"])
    table.to_csv(tmp_path / "sites.csv", index=False)
    settings = {"data.use": "manifest", "evaluate.folds": 2, "audit": [{"use": "by-patient"}]}
    run = vagus.run("heart-murmur", tmp_path / "sites.csv", settings, jobs=0)
    highest = run.predictions.groupby("subject")["p_present"].max()
    scored = run.tables["by_patient"].set_index("variant")["auroc"]
    assert scored.iloc[0] == roc_auc_score(highest.index.astype(int) % 2, highest) == 1
    assert scored["baseline:sites"] == 0.5


@pytest.mark.slow
def test_children_left_out_of_the_fit(data):
    run = vagus.run("heart-murmur", data / "circor-2khz", jobs=0)
    scored = run.tables["by_patient"].iloc[0]
    assert scored["auroc"] > 0.94
    assert scored["covered"] > 0.99
