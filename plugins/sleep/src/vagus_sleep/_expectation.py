"""Telling the user how well a night of this kind is staged."""

from collections.abc import Sequence

import attrs
import numpy as np

import vagus
from vagus_sleep._movement import Movement
from vagus_sleep._night_rate import READINGS, usual_spacing_s

Curve = tuple[tuple[float, ...], ...]


def _at(curve: Curve, spacing_s: float) -> list[float]:
    spacings_s, *kappas = np.array(sorted(curve)).T if curve else [()]
    return [float(np.interp(np.log(spacing_s), np.log(spacings_s), each)) for each in kappas]


@attrs.frozen
class ExpectedKappa(vagus.Preprocessor):
    """Note what the night holds, and the kappa that a model reached on such nights of new people.

    It follows ``night-rate`` and changes no signal. The figures are measured by the recipe's
    author, and interpolated over the logarithm of the readings' spacing.
    """

    tasks: tuple[str, ...] = vagus.param(("for these stages",), "What each kappa of a row is for.")
    without_movement: Curve = vagus.param((), "Rows of the seconds between readings, and kappas.")
    with_movement: Curve = vagus.param((), "The same, with activity counts or an accelerometer.")
    beats: tuple[float, ...] = vagus.param((), "The kappas from single beats.")
    beats_from: str = vagus.param("new people", "Whom those were measured on.")

    def __attrs_post_init__(self) -> None:
        rows = [*self.without_movement, *self.with_movement]
        for row in [*rows, (1, *self.beats)] if self.beats else rows:
            if len(row) != 1 + len(self.tasks) or row[0] <= 0 or any(abs(k) > 1 for k in row[1:]):
                raise vagus.VagusError(f"{list(row)} is not seconds and a kappa for each task.")

    def needs(self) -> Sequence[str]:
        return (READINGS,)

    def process(self, recording: vagus.Recording) -> vagus.Recording:
        readings, moves = recording.events[READINGS], Movement().is_in(recording)
        if len(readings) < 2:
            return recording
        spacing_s, whom = usual_spacing_s(readings.onset_s), "new people"
        if readings.label[0] == "beat":
            what, kappas, whom = "single beats", list(self.beats), self.beats_from
        else:
            # Rounded, so that the notes of like nights are equal and counted together.
            unit_s = 1 if spacing_s < 10 else 10 if spacing_s < 90 else 60
            spacing_s = max(1, unit_s * round(spacing_s / unit_s))
            every = f"{spacing_s} s" if spacing_s < 120 else f"{spacing_s // 60} minutes"
            measured = moves and spacing_s <= max(self.with_movement, default=(0,))[0]
            curve = self.with_movement if measured else self.without_movement
            what, kappas = f"a reading about every {every}", _at(curve, spacing_s)
        if not kappas:
            return recording
        figures = ", or ".join(
            f"{k:.2f} {task}" for k, task in zip(kappas, self.tasks, strict=True)
        )
        return recording.with_note(
            f"With {what} and {'no ' * (not moves)}activity data, expect a kappa against a sleep "
            f"laboratory of about {figures}, as measured on {whom}. Nights vary widely."
        )
