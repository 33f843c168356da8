"""Every public function and class documents its arguments, and has an example that runs.

An example runs in an empty folder, with ``vagus``, ``np``, ``pd``, ``attrs`` and ``Path`` at hand.
"""

import doctest
import inspect
import re
from pathlib import Path

import attrs
import numpy as np
import pandas as pd
import pytest

import vagus
import vagus.tables
import vagus.testing
from vagus._plugins.discovery import catalogue

PUBLIC = {
    f"{module.__name__}.{name}": value
    for module in (vagus, vagus.tables, vagus.testing)
    for name in module.__all__
    if (
        inspect.isclass(value := getattr(module, name)) or inspect.isfunction(inspect.unwrap(value))
    )
    and value.__module__.startswith("vagus")
}
AT_HAND = {"vagus": vagus, "np": np, "pd": pd, "attrs": attrs, "Path": Path, "__name__": "__main__"}


def undocumented(function, *docs):
    """Arguments that are neither listed as ``name: ...`` nor quoted in double backticks."""
    prose = "\n".join(re.split(r"^\s*>>> ", doc or "", flags=re.MULTILINE)[0] for doc in docs)
    names = [name for name in inspect.signature(function).parameters if name not in ("self", "cls")]
    return [n for n in names if not re.search(rf"``{n}``|^\s+\**{n}:", prose, re.MULTILINE)]


def lacking(value):
    if not inspect.isclass(value):
        return undocumented(value, value.__doc__)
    found, fields = [], attrs.fields(value) if attrs.has(value) else ()
    if "__init__" in vars(value) and not any(field.name.startswith("_") for field in fields):
        parameters = {field.name for field in fields if field.metadata.get("doc")}
        is_protocol = getattr(value, "_is_protocol", False)
        found += [] if is_protocol else undocumented(value.__init__, value.__doc__)
        found = [name for name in found if name not in parameters]
    for name, method in inspect.getmembers(value, inspect.isroutine):
        if name[0] != "_" and getattr(method, "__module__", "").startswith("vagus"):
            unmentioned = undocumented(method, inspect.getdoc(method), value.__doc__)
            found += [f"{name}({argument})" for argument in unmentioned]
    return found


@pytest.mark.parametrize("name", PUBLIC)
def test_it_documents_its_arguments_and_has_an_example(name):
    assert lacking(PUBLIC[name]) == []
    examples = doctest.DocTestParser().get_examples(PUBLIC[name].__doc__ or "")
    assert any(not each.options.get(doctest.SKIP) for each in examples), "It has no example."


@pytest.mark.parametrize("name", PUBLIC)
def test_its_examples_run(name, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VAGUS_CACHE", str(tmp_path / ".cache"))
    monkeypatch.setattr(catalogue(), "local", {})
    runner = doctest.DocTestRunner(
        verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
    )
    at_hand = {name.rpartition(".")[2]: PUBLIC[name]} | AT_HAND
    for test in doctest.DocTestFinder().find(PUBLIC[name], name, globs=at_hand):
        runner.run(test)
    assert not runner.failures, capsys.readouterr().out


def test_an_argument_is_not_documented_by_prose_or_an_example():
    def function(rate_hz, out, seed, *names):
        """Write it out with a ``seed``.

        Args:
            names: Some.

        >>> function(
        ...     rate_hz: 1)
        """

    assert lacking(function) == ["rate_hz", "out"]
