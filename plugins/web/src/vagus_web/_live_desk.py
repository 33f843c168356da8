"""The work of the live view: each second of the microphone goes to the monitor."""

from __future__ import annotations

import itertools
import secrets
from collections import deque
from typing import Any

import attrs
import numpy as np
from numpy.typing import NDArray

import vagus
from vagus_web._encoding import as_wav
from vagus_web._protocol import Reply, Settings, action

_MOST_STREAMS = 4
_BEST_S = 10  # The monitor rates the last 10 s, so a reading's quality is that of such a clip.
_HINT_S = 3
_ORGANS = ("heart", "lung")
_HINTS = {
    "silence": "No sound arrives. Check that the right microphone is chosen and not muted.",
    "clipping": "Too loud. Turn the input volume down, and hold the chest piece still.",
    "dropout": "The sound cuts out. Check the cable or the wireless link.",
    "voice": "A voice or crying is louder than the chest. Wait for quiet.",
    "steady noise": "Only steady noise. Put the chest piece flat on bare skin.",
    "airborne sound": "This is the room, and not a chest. Put the chest piece flat on bare skin.",
}
_POOR = {
    "heart": "Move the chest piece to the left of the breastbone, and keep it still.",
    "lung": "Move the chest piece to the back or the side, away from the heart, and keep it still.",
}
_LEAST_LEVEL = 3


class _Stream:
    """One microphone. It keeps the last ten seconds and the best, so its memory is constant."""

    def __init__(self, rate_hz: int, preset: str) -> None:
        try:
            from vagus_quality.monitor import watch
        except ModuleNotFoundError as error:
            raise vagus.VagusError(
                "The live view needs the plugins quality and heartsound. See vagus plugins."
            ) from error
        self.rate_hz = rate_hz
        self.recent: deque[NDArray[Any]] = deque(maxlen=_BEST_S)
        self.best: dict[str, tuple[tuple[float, ...], tuple[NDArray[Any], ...]]] = {}
        # The monitor takes one block for each reading, as long as each is a whole second.
        blocks = (self.recent[-1] for _ in itertools.count())
        self.readings = watch(blocks, rate_hz, preset=preset)

    def hear(self, second: NDArray[Any]) -> dict[str, Any]:
        self.recent.append(second)
        reading = attrs.asdict(next(self.readings))
        fault = self._fault()
        # Qualities often tie at 5. Then the clip of most even loudness wins, which has no knock.
        loudness = [float(each.std()) for each in self.recent]
        evenness = min(loudness) / (max(loudness) or 1)
        for organ in _ORGANS:
            quality = reading[f"{organ}_quality"]
            if quality is not None:
                merit = len(self.recent), round(quality, 1), evenness
                if organ not in self.best or merit > self.best[organ][0]:
                    self.best[organ] = merit, tuple(self.recent)
        hints = {organ: _hint(organ, reading, fault) for organ in _ORGANS}
        best = {organ: merit[:2] for organ, (merit, _) in self.best.items()}
        return reading | {"hints": hints, "best": best}

    def _fault(self) -> str | None:
        from vagus_heartsound import screening

        last = self.recent[-1].astype(float)
        if not np.ptp(last):
            return "silence"
        for name, spans_s in screening.damage(last, self.rate_hz).items():
            if np.diff(spans_s).sum() > 0.15:  # more than one frame of 0.1 s
                return name
        if len(self.recent) < _HINT_S:
            return None
        heard = np.concatenate(list(self.recent)[-_HINT_S:]).astype(float)
        return screening.foreign(heard, self.rate_hz)


def _hint(organ: str, reading: dict[str, Any], fault: str | None) -> tuple[str, str]:
    """What to change, and whether things are good, fair or bad."""
    level = reading[f"{organ}_level"]
    usable = level is not None and level >= _LEAST_LEVEL
    # The level remembers ten seconds, but a lost heart rate shows at once that the chest is gone.
    lost = organ == "heart" and reading["heart_rate"] is None
    if fault in _HINTS and (lost or not usable or fault in ("silence", "clipping", "dropout")):
        return _HINTS[fault], "bad"
    if level is None:
        return "Listening. Hold still.", ""
    if not usable:
        return _POOR[organ], "bad"
    if level == _LEAST_LEVEL:
        return "Usable. Keep still and quiet.", "fair"
    return "Good. Hold it there.", "good"


class LiveDesk:
    """The streams of the pages that listened last. One thread serves them all."""

    def __init__(self, settings: Settings) -> None:
        self.streams: dict[str, _Stream] = {}

    @action
    def warm_up(self) -> None:
        """Load the monitor, so that it is not behind from the start."""
        stream = _Stream(8000, "any")
        for second in np.random.default_rng(0).normal(0, 0.1, (_HINT_S, 8000)):
            stream.hear(second)

    @action
    def start(self, rate_hz: int, preset: str = "any") -> str:
        """Begin a stream, and return its id."""
        id = secrets.token_hex(8)
        self.streams[id] = _Stream(int(rate_hz), preset)
        for old in list(self.streams)[:-_MOST_STREAMS]:
            self.close(old)
        return id

    def hear(self, stream: str, second: bytes) -> dict[str, Any]:
        """The reading after one more second, which is given as 32-bit floats."""
        own = self._stream(stream)
        if len(second) != 4 * own.rate_hz:
            raise vagus.VagusError(f"A second is {4 * own.rate_hz} bytes, not {len(second)}.")
        return own.hear(np.nan_to_num(np.frombuffer(second, "<f4"), posinf=0, neginf=0))

    @action
    def best(self, stream: str, organ: str) -> Reply:
        """The ten seconds that were rated highest, unchanged, as a 24-bit WAV."""
        own = self._stream(stream)
        if organ not in own.best:
            raise vagus.VagusError("Nothing has been rated yet.")
        return as_wav(np.concatenate(own.best[organ][1]), own.rate_hz, sample_bytes=3)

    @action
    def close(self, stream: str) -> None:
        """Forget a stream's sound."""
        self.streams.pop(stream, None)

    def _stream(self, id: str) -> _Stream:
        if id not in self.streams:
            raise vagus.VagusError("This stream has ended. Start listening again.")
        return self.streams[id]
