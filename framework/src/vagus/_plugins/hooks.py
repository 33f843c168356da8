"""The hooks that a plugin may implement, and the light declarations that they return.

A plugin is a module named by an entry point in the group ``vagus``. It sets
``VAGUS_CONTRACT = 1`` and imports nothing heavy: code is named by ``"module:name"``.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Literal

import attrs
import pluggy

CONTRACT = 1

hookimpl = pluggy.HookimplMarker("vagus")
_hookspec = pluggy.HookspecMarker("vagus")


@attrs.frozen
class Declaration:
    """What a hook returns for a step, a command or the like, without importing its code.

    Attributes:
        name: By which recipes or the command line know it.
        summary: One line about it.
        target: Where its code is, as ``module:name``.
        endings: The lower-case file endings that a reader may recognise, and ``"/"`` for folders.

    >>> Declaration("crest", "Peak over root mean square", "vagus_crest._step:Crest").name
    'crest'
    """

    name: str
    summary: str
    target: str
    endings: tuple[str, ...] = attrs.field(default=(), kw_only=True)


@attrs.frozen
class Resource:
    """A shipped recipe, saved model or task.

    Attributes:
        name: By which it runs or predicts.
        summary: One line about it.
        path: Its file. A model's card lies beside it, ending in ``.md``.

    >>> Resource("coughs", "Count coughs", Path("recipes/coughs.toml")).path.suffix
    '.toml'
    """

    name: str
    summary: str
    path: Path


@attrs.frozen
class Figure:
    """A function that returns a matplotlib figure, or None if it has nothing to show.

    Attributes:
        name: Names its file in a run folder.
        summary: Its caption.
        target: Where the function is, as ``module:name``.
        of: What it is given: a ``Recording`` (by ``inspect``, ``apply``, ``predict`` and the
            report's example), a ``Run`` (by the report), or the data frame of ``predict``.

    >>> Figure("coughs", "Each cough in time", "vagus_cough._figure:draw", of="recording").of
    'recording'
    """

    name: str
    summary: str
    target: str
    of: Literal["recording", "run", "predictions"] = attrs.field(kw_only=True)


@attrs.frozen(kw_only=True)
class DataSet:
    """A public data set, as ``vagus data`` lists it.

    Attributes:
        name: That of its reader.
        summary: One line about it.
        citation: Whom to credit.
        terms: Its licence or conditions.
        layout: The files that the reader expects.
        page: Where to download it or apply.
        files_url: For an open PhysioNet set, the folder that holds ``SHA256SUMS.txt``.
        include: Patterns of the files to fetch from there.

    >>> facts = dict.fromkeys(["summary", "citation", "terms", "layout", "page"], "...")
    >>> DataSet(name="coughs", **facts).include
    ('*',)
    """

    name: str
    summary: str
    citation: str
    terms: str
    layout: str
    page: str
    files_url: str | None = None
    include: tuple[str, ...] = ("*",)


class Hooks:
    """A plugin implements any of these as a function marked with ``vagus.hookimpl``."""

    @_hookspec
    def vagus_readers(self) -> Iterable[Declaration]:
        """Subclasses of ``Reader``."""

    @_hookspec
    def vagus_preprocessors(self) -> Iterable[Declaration]:
        """Subclasses of ``Preprocessor``."""

    @_hookspec
    def vagus_extractors(self) -> Iterable[Declaration]:
        """Subclasses of ``Extractor``."""

    @_hookspec
    def vagus_selectors(self) -> Iterable[Declaration]:
        """Subclasses of ``Selector``."""

    @_hookspec
    def vagus_models(self) -> Iterable[Declaration]:
        """Subclasses of ``Model``."""

    @_hookspec
    def vagus_evaluators(self) -> Iterable[Declaration]:
        """Subclasses of ``Splitter``, ``Search``, ``Scorer`` or ``Audit``."""

    @_hookspec
    def vagus_recipes(self) -> Iterable[Resource]:
        """Recipes that run by name."""

    @_hookspec
    def vagus_saved_models(self) -> Iterable[Resource]:
        """Saved models that predict by name."""

    @_hookspec
    def vagus_commands(self) -> Iterable[Declaration]:
        """Functions that take an ``argparse`` parser, add arguments and return the action.

        The action takes the parsed arguments, and may return an exit status.
        """

    @_hookspec
    def vagus_figures(self) -> Iterable[Figure]:
        """Figures of recordings, runs and predictions."""

    @_hookspec
    def vagus_reports(self) -> Iterable[Declaration]:
        """Functions that take a finished ``Run`` and a folder, and add files to that folder."""

    @_hookspec
    def vagus_executors(self) -> Iterable[Declaration]:
        """Subclasses of ``Executor``, made with the address given to ``--cluster``."""

    @_hookspec
    def vagus_datasets(self) -> Iterable[DataSet]:
        """Public data sets that the plugin's readers know."""

    @_hookspec
    def vagus_tasks(self) -> Iterable[Resource]:
        """Tasks of ``vagus bench``, each a TOML file."""

    @_hookspec
    def vagus_profiles(self) -> Iterable[Declaration]:
        """Functions that measure what makes a recording familiar to a saved model.

        One takes the preprocessed ``Recording``, with only the signals that the model's steps
        read. It returns, by a name in plain words, each property's value and the least
        difference in it that matters; or nothing, for a kind of signal that it does not know.
        Saved models look properties up by name, so a changed one needs a new name.
        """

    @_hookspec
    def vagus_examples(self) -> Iterable[Declaration]:
        """Inputs for the conformance kit, each under the name of its step or a pattern of names.

        The target takes the step's name and an empty folder, and returns a ``testing.Example``.
        """


KINDS: Mapping[str, str] = {
    kind: f"vagus_{kind}s"
    for kind in ("reader", "preprocessor", "extractor", "selector", "model", "evaluator")
}
