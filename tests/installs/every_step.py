"""Build and run every step. test_versions.py has pytest run this file in each environment."""

import runpy
from pathlib import Path

import pytest

from vagus.testing import StepTests

CONFORMANCE = runpy.run_path(str(Path(__file__).parents[1] / "test_conformance.py"))


@pytest.mark.parametrize("name", CONFORMANCE["STEPS"])
def test_a_step_runs_and_gives_the_same_again(name, request):
    class Step(StepTests):
        step = name

        def example(self, folder):
            return CONFORMANCE["reader_example"](name, folder, request) or super().example(folder)

    Step().test_it_is_deterministic()
