import numpy as np
import pandas as pd
import pytest
from scipy import signal

import vagus
from vagus_acoustic._adventitious import Adventitious

STEP = Adventitious()


def breathing(seed=0, wheeze_hz=None, crackles=0, rate_hz=4000):
    """Twelve simulated seconds: noise that swells every 3 s, with a tone or clicks as it does."""
    rng = np.random.default_rng(seed)
    t = np.arange(12 * rate_hz) / rate_hz
    flow = np.maximum(np.sin(2 * np.pi * t / 3), 0)
    sound = rng.normal(size=len(t)) * (0.2 + flow)
    if wheeze_hz:
        sound += flow**2 * np.sin(2 * np.pi * wheeze_hz * t + 10 * np.sin(2 * t))
    sound[rng.choice(len(t), crackles, p=flow / flow.sum())] += 12
    return sound


def measure(samples, starts_s=(0,), length_s=12, columns=None, rate_hz=4000):
    recording = vagus.Recording({"audio": vagus.Signal(samples, rate_hz)})
    made = STEP.extract(recording, vagus.Windows(starts_s, length_s), columns or STEP.columns())
    return pd.DataFrame(made).rename(columns=lambda name: name.removeprefix("audio_"))


@pytest.fixture(scope="module")
def normal():
    return pd.concat([measure(breathing(seed)) for seed in range(1, 9)])


def deviations(table, normal):
    return (table.iloc[0] - normal.mean()) / normal.std()


@pytest.mark.parametrize(("hz", "band", "other"), [(180, "low", "high"), (700, "high", "low")])
def test_a_tone_raises_the_wheeze_measures_of_its_band(normal, hz, band, other):
    z = deviations(measure(breathing(wheeze_hz=hz)), normal)
    assert (z.filter(regex=f"wheeze.*{band}_loud") > 6).all()
    assert (z.filter(regex=f"wheeze.*{other}_loud").abs() < 4).all()
    assert (z.filter(regex="crackle.*_loud") < 4).all()


def test_clicks_raise_the_crackle_measures(normal):
    z = deviations(measure(breathing(crackles=100)), normal)
    assert (z.filter(regex="crackle.*high_loud") > 4).all()
    assert (z.filter(regex="wheeze.*_loud") < 4).all()


def test_gain_and_a_stethoscopes_colour_drop_out(normal):
    sound = breathing(wheeze_hz=300, crackles=60)
    plain = measure(sound)
    np.testing.assert_allclose(measure(sound * 1e-4), plain, atol=1e-3)
    muffled = measure(signal.sosfilt(signal.butter(2, 150, fs=4000, output="sos"), sound))
    assert ((muffled - plain).abs() / normal.std()).median(axis=1).item() < 0.3


@pytest.mark.parametrize("rate_hz", [2205, 11025])
def test_the_rate_matters_little(normal, rate_hz):
    sound = signal.resample_poly(breathing(), rate_hz, 4000)
    change = measure(sound, rate_hz=rate_hz) - measure(breathing())
    assert (change.abs() / normal.std()).median(axis=1).item() < 0.7


@pytest.mark.parametrize("filler", [np.nan, 0.0])
def test_a_window_mostly_in_a_gap_or_silence_is_missing(filler):
    sound = breathing()
    sound[16_000:28_000] = filler
    table = measure(sound, starts_s=[0, 4, 8, 20], length_s=4)
    assert table.isna().mean(axis=1).tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("samples", [[], np.ones(48_000), np.sin(np.arange(900.0))])
def test_short_and_flat_sounds_are_missing(samples):
    assert measure(samples).isna().all(axis=None)


def test_a_subset_has_the_same_values():
    some = measure(breathing(), columns=STEP.columns()[::17])
    pd.testing.assert_frame_equal(some, measure(breathing())[some.columns])


def test_a_low_rate_is_refused():
    assert "1000 Hz" in next(iter(STEP.check({"audio": 1000.0})))


def test_it_hears_what_icbhi_annotates(data):
    soundfile = pytest.importorskip("soundfile")
    rows = []
    for file in sorted(data.glob("icbhi/*/*Meditron.wav"))[::2]:
        samples, rate_hz = soundfile.read(file)
        columns = ["audio_wheeze_short_ridge_low_loud", "audio_crackle_rate_high_loud"]
        values = measure(samples, (0,), len(samples) / rate_hz, columns, rate_hz).iloc[0]
        crackles, wheezes = np.loadtxt(file.with_suffix(".txt"))[:, 2:].mean(axis=0)
        rows.append([*values, wheezes, crackles])
    ridge, rate, wheezes, crackles = np.transpose(rows)
    for values, share in ((ridge, wheezes), (rate, crackles)):
        assert (values[share > 0.2, None] > values[share == 0]).mean() > 0.7


def test_a_single_breath_event_is_measured_on_request():
    recording = vagus.Recording({"audio": vagus.Signal(breathing(wheeze_hz=180), 4000)})
    windows, name = vagus.Windows([3.5, 5.0], [0.5, 0.3]), "audio_wheeze_long_ridge_low_mean"
    assert np.isnan(STEP.extract(recording, windows, [name])[name]).all()
    wheeze, pause = Adventitious(shortest_s=0.1).extract(recording, windows, [name])[name]
    assert wheeze > pause
