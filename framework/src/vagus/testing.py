"""The conformance kit: what every step must do, as tests to inherit and as a function.

class TestMyStep(StepTests):
    step = "my-step"
"""

from __future__ import annotations

import tempfile
import unittest
from collections.abc import Callable
from pathlib import Path
from typing import ClassVar

import pandas as pd

from vagus._authoring import checks
from vagus._authoring.examples import Example, declared_example
from vagus._errors import VagusError, suggest
from vagus._plugins import catalogue, explain

__all__ = ["Example", "StepTests", "check_plugin", "check_step"]

_COLUMNS = ["step", "check", "outcome", "message"]


def check_plugin(name: str) -> pd.DataFrame:
    """Put every step of a plugin through the conformance kit.

    Args:
        name: An installed plugin, its folder, or one step.

    Returns:
        A row for each step and check: ``step``, ``check``, ``outcome`` (passed, failed or skipped)
        and ``message``.

    Raises:
        VagusError: It is not installed, or does not load.

    >>> results = vagus.testing.check_plugin("trim")
    >>> set(results["outcome"]), len(results)
    ({'passed'}, 8)
    """
    return pd.DataFrame([row for step in _steps_of(name) for row in _rows(step)], columns=_COLUMNS)


def check_step(step: str, example: Example | None = None) -> pd.DataFrame:
    """Put one step through the conformance kit, and return a table like ``check_plugin``'s.

    Args:
        step: Its name in recipes.
        example: Its input, in place of what its plugin declares.

    >>> example = vagus.testing.Example({"start_s": 1})
    >>> set(vagus.testing.check_step("trim", example)["outcome"])
    {'passed'}
    """
    return pd.DataFrame(_rows(step, example), columns=_COLUMNS)


def _steps_of(name: str) -> list[str]:
    # The plugin's folder names it too, even as a dot.
    wanted = "vagus-" + Path(name).absolute().name.lower().replace("_", "-").removeprefix("vagus-")
    steps = catalogue().steps()
    for plugin in catalogue().plugins:
        if wanted == plugin.distribution or name in (plugin.name, plugin.distribution):
            if plugin.fault:
                raise VagusError(plugin.fault)
            return [each.declaration.name for each in steps if each.plugin == plugin.distribution]
    names = [each.declaration.name for each in steps]
    if name not in names:
        hint = suggest(name, [*(plugin.name for plugin in catalogue().plugins), *names])
        raise VagusError(f"No plugin or step {name!r} is installed; pip install it first. {hint}")
    return [name]


def _rows(step: str, given: Example | None = None) -> list[tuple[str, ...]]:
    with tempfile.TemporaryDirectory() as folder:
        try:
            subject = _subject(step, lambda at: given or declared_example(step, at), Path(folder))
        except Exception as error:
            hint = "The hook vagus_examples gives the kit a step's parameters."
            return [(step, "construction", "failed", f"{explain(error)} {hint}")]
        return [(step, check.__name__, *_outcome(check, subject)) for check in checks.CHECKS]


def _subject(step: str, example: Callable[[Path], Example], folder: Path) -> checks.Subject:
    (folder / "example").mkdir()
    return checks.Subject(step, example(folder / "example"), folder)


def _outcome(check: Callable[[checks.Subject], None], subject: checks.Subject) -> tuple[str, str]:
    try:
        check(subject)
    except checks.NotChecked as reason:
        return "skipped", str(reason)
    except Exception as error:
        return "failed", str(error) if isinstance(error, checks.Nonconforming) else explain(error)
    return "passed", ""


class StepTests:
    """Derive a pytest class from this and set ``step``. Override ``example`` for other input.

    >>> class TestTrim(vagus.testing.StepTests):
    ...     step = "trim"
    ...
    ...     def example(self, folder):
    ...         return vagus.testing.Example({"start_s": 1})
    >>> TestTrim().test_it_is_deterministic()
    """

    step: ClassVar[str]

    def example(self, folder: Path) -> Example:
        """The step's input, with any files in ``folder``; by default what its plugin declares."""
        return declared_example(self.step, folder)

    def _check(self, check: Callable[[checks.Subject], None]) -> None:
        with tempfile.TemporaryDirectory() as folder:
            try:
                check(_subject(self.step, self.example, Path(folder)))
            except checks.NotChecked as reason:
                raise unittest.SkipTest(str(reason)) from None

    def test_it_is_documented(self) -> None:
        self._check(checks.documented)

    def test_it_is_deterministic(self) -> None:
        self._check(checks.deterministic)

    def test_it_leaves_its_inputs_untouched(self) -> None:
        self._check(checks.inputs_untouched)

    def test_its_names_are_stable(self) -> None:
        self._check(checks.stable_names)

    def test_it_survives_awkward_input(self) -> None:
        self._check(checks.awkward_input)

    def test_a_changed_parameter_misses_the_cache(self) -> None:
        self._check(checks.cache_key)

    def test_it_can_be_saved_and_loaded(self) -> None:
        self._check(checks.saving)

    def test_it_works_in_a_worker(self) -> None:
        self._check(checks.in_worker)
