import io

import attrs
import numpy as np
import pytest
import soundfile

import vagus
from vagus_quality.monitor import watch
from vagus_web._live_desk import LiveDesk


def heard(desk, sound, rate_hz=16000):
    stream, seconds = desk.start(rate_hz), sound.astype("<f4").reshape(-1, rate_hz)
    return stream, [desk.hear(stream, second.tobytes()) for second in seconds]


def test_readings_are_the_monitors_and_the_best_clip_is_the_clean_one(settings, heartbeat):
    clean, _ = soundfile.read(heartbeat, dtype="float32")
    noise = np.random.default_rng(0).normal(0, 0.3, 4 * 16000).astype("float32")
    sound, desk = np.r_[noise, clean, noise], LiveDesk(settings())
    stream, readings = heard(desk, sound)
    for ours, theirs in zip(readings, watch([sound], 16000), strict=True):
        assert ours.items() >= attrs.asdict(theirs).items()
    assert "Only steady noise" in readings[3]["hints"]["heart"][0]
    assert "Only steady noise" in readings[17]["hints"]["heart"][0]
    assert readings[13]["heart_rate"] == pytest.approx(72, abs=2)
    best, rate_hz = soundfile.read(io.BytesIO(desk.best(stream, "heart").body))
    assert rate_hz == 16000
    np.testing.assert_allclose(best, clean, atol=2**-23)


@pytest.mark.parametrize(("gain", "hint"), [(0, "No sound arrives"), (300, "Too loud")])
def test_the_hint_names_the_fault(settings, heartbeat, gain, hint):
    sound = np.clip(gain * soundfile.read(heartbeat, frames=48000)[0], -1, 1)
    words, tone = heard(LiveDesk(settings()), sound)[1][-1]["hints"]["heart"]
    assert words.startswith(hint)
    assert tone == "bad"


def test_a_part_of_a_second_is_refused(settings):
    desk = LiveDesk(settings())
    with pytest.raises(vagus.VagusError, match="A second is 32000 bytes, not 8"):
        desk.hear(desk.start(8000), bytes(8))
