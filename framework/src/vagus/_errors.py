"""The errors that a user can mend, and the wording they share."""

from __future__ import annotations

import contextlib
import difflib
import warnings
from collections.abc import Iterable, Iterator


class VagusError(Exception):
    """A mistake in a recipe, a file or an install. The message says what, where and how to mend it.

    The command line prints it without a traceback. Raised while one recording is read or
    processed, it becomes that recording's reason in ``skipped.csv``.

    >>> vagus.read("absent.wav")
    Traceback (most recent call last):
    vagus._errors.VagusError: absent.wav does not exist.
    """


class RecipeError(VagusError):
    """Every fault found in a recipe and its cohort, listed in ``faults``.

    >>> print(RecipeError(["No model.", "No data."]))
    2 faults:
      - No model.
      - No data.
    """

    def __init__(self, faults: Iterable[str]) -> None:
        self.faults = tuple(dict.fromkeys(faults))
        super().__init__(self.faults)

    def __str__(self) -> str:
        if len(self.faults) == 1:
            return self.faults[0]
        return f"{len(self.faults)} faults:" + "".join(f"\n  - {fault}" for fault in self.faults)


def suggest(name: str, choices: Iterable[str]) -> str:
    """A sentence that gives the nearest of some ``choices`` to a ``name``, or lists them all.

    >>> suggest("mfc", ["mfcc", "statistics"])
    "Did you mean 'mfcc'?"
    """
    choices = sorted(map(str, choices))
    by_folded = {choice.casefold(): choice for choice in choices}
    if near := difflib.get_close_matches(str(name).casefold(), by_folded, n=1, cutoff=0.65):
        return f"Did you mean {by_folded[near[0]]!r}?"
    return f"Choose from: {listed(choices, 15)}." if choices else "There is none to choose from."


def listed(names: Iterable[object], most: int = 6) -> str:
    """Join at ``most`` so many ``names`` for a message, and count the others.

    >>> listed("abcd", most=2)
    'a, b and 2 more'
    """
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def by_step(name: str, message: str) -> str:
    """Put a step's name before its message, unless that begins with it."""
    return message if message.startswith(f"{name} ") else f"{name}: {message}"


def faults_of(error: VagusError) -> tuple[str, ...]:
    """An error's faults, one by one."""
    return error.faults if isinstance(error, RecipeError) else (str(error),)


def reason_of(error: BaseException) -> str:
    """Say in one line why something failed."""
    text = " ".join(str(error).split())
    return text if isinstance(error, VagusError) else f"{type(error).__name__}: {text}"


@contextlib.contextmanager
def user_warnings() -> Iterator[list[str]]:
    """Silence all warnings. Once left, the list holds each distinct ``UserWarning`` as a line."""
    lines: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", UserWarning)
        yield lines
    lines += dict.fromkeys(" ".join(str(each.message).split()) for each in caught)
