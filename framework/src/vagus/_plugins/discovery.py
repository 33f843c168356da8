"""Finding the installed plugins, and importing their code when it is used."""

from __future__ import annotations

import functools
import importlib
from collections.abc import Iterator
from typing import Any

import attrs
import entrypoints
import pluggy

from vagus._errors import VagusError, reason_of, suggest
from vagus._plugins import registry
from vagus._plugins.hooks import CONTRACT, KINDS, DataSet, Declaration, Figure, Hooks, Resource

_RETURNS = {
    "vagus_recipes": Resource,
    "vagus_saved_models": Resource,
    "vagus_tasks": Resource,
    "vagus_figures": Figure,
    "vagus_datasets": DataSet,
}
_HOOKS = [name for name in vars(Hooks) if name.startswith("vagus_")]


@attrs.frozen
class Plugin:
    """An installed plugin: what each of its hooks declared, or why it is broken."""

    name: str
    module: str
    distribution: str
    version: str
    summary: str = ""
    declared: dict[str, list[Any]] = attrs.field(factory=dict)
    fault: str | None = None


@attrs.frozen
class KnownStep:
    """A step that recipes can name. A local one has no package, and brings its class along."""

    kind: str
    plugin: str
    declaration: Declaration
    local: type | None = None

    def load(self) -> Any:
        """Import the step's class."""
        return self.local or load_target(self.declaration.target)


class Catalogue:
    """Everything that the installed plugins declare."""

    def __init__(self, plugins: list[Plugin]) -> None:
        self.plugins = plugins
        self.local: dict[str, KnownStep] = {}

    def declared(self, hook: str) -> Iterator[tuple[Plugin, Any]]:
        """What one hook returned, with the plugin of each item."""
        for plugin in self.plugins:
            for item in plugin.declared.get(hook, ()):
                yield plugin, item

    @functools.cached_property
    def _installed_steps(self) -> list[KnownStep]:
        return [
            KnownStep(kind, plugin.distribution, declaration)
            for kind, hook in KINDS.items()
            for plugin, declaration in self.declared(hook)
        ]

    @functools.cached_property
    def _by_target(self) -> dict[str, KnownStep]:
        return {step.declaration.target: step for step in reversed(self._installed_steps)}

    def steps(self, kind: str | None = None) -> list[KnownStep]:
        """Every step, or those of one kind."""
        known = [*self._installed_steps, *self.local.values()]
        return [step for step in known if kind in (None, step.kind)]

    def step(self, name: str, kind: str | None = None) -> KnownStep:
        """The step of this name, or an error that says how to get it."""
        found = [step for step in self.steps() if step.declaration.name == name]
        if len(found) > 1:
            raise VagusError(_clash(name, [step.plugin for step in found]))
        if not found:
            names = [step.declaration.name for step in self.steps(kind)]
            raise self.missing(kind or "step", "steps", name, names)
        return found[0]

    def step_of(self, cls: type) -> KnownStep | None:
        """The declaration of a step's class."""
        for step in self.local.values():
            if step.local is cls:
                return step
        if found := self._by_target.get(f"{cls.__module__}:{cls.__qualname__}"):
            return found
        # A class may be declared through a module that only imports it.
        package = cls.__module__.partition(".")[0]
        for step in self._installed_steps:
            if step.declaration.target.startswith(package) and step.load() is cls:
                return step
        return None

    def named(self, hook: str, name: str, what: str) -> Any:
        """The recipe, saved model or other item of this name."""
        found = [(plugin, item) for plugin, item in self.declared(hook) if item.name == name]
        if len(found) > 1:
            raise VagusError(_clash(name, [plugin.distribution for plugin, _ in found]))
        if not found:
            names = [item.name for _, item in self.declared(hook)]
            raise self.missing(what, hook.removeprefix("vagus_"), name, names)
        return found[0][1]

    def missing(self, what: str, listing: str, name: str, choices: list[str]) -> VagusError:
        """Explain an unknown name: its plugin is absent or broken, or it is misspelt."""
        broken = {plugin.distribution: plugin.fault for plugin in self.plugins if plugin.fault}
        installed = {plugin.distribution for plugin in self.plugins}
        owner = registry.provider(listing, name)
        if owner and owner.name in broken:
            return VagusError(f"The {what} {name!r} is in a broken plugin. {broken[owner.name]}")
        if owner and owner.name not in installed:
            return VagusError(f"The {what} {name!r} needs a plugin. {owner.advice()}")
        faults = "".join(f" {fault}" for fault in broken.values())
        return VagusError(f"There is no {what} {name!r}. {suggest(name, choices)}{faults}")

    def clashes(self) -> list[str]:
        """A sentence for each name that several steps have."""
        owners: dict[str, list[str]] = {}
        for step in self.steps():
            owners.setdefault(step.declaration.name, []).append(step.plugin)
        return [_clash(name, plugins) for name, plugins in owners.items() if len(plugins) > 1]


def _clash(name: str, plugins: list[str]) -> str:
    return (
        f"The name {name!r} is declared by both {' and '.join(plugins)}. Uninstall or rename one."
    )


@functools.cache
def catalogue() -> Catalogue:
    """Load every entry point in the group ``vagus``, once."""
    points = {(p.name, p.module_name): p for p in reversed(entrypoints.get_group_all("vagus"))}
    return Catalogue([_load(points[key]) for key in sorted(points)])


def _load(point: entrypoints.EntryPoint) -> Plugin:
    distribution = point.distro.name.replace("_", "-").lower() if point.distro else point.name
    version = point.distro.version if point.distro else ""
    plugin = Plugin(point.name, point.module_name, distribution, version)
    try:
        module = point.load()
        summary = (module.__doc__ or "").strip().partition("\n")[0]
        return attrs.evolve(plugin, summary=summary, declared=_declarations(module))
    except (Exception, SystemExit) as error:
        return attrs.evolve(plugin, fault=f"{distribution} failed to load: {reason_of(error)}")


def _declarations(module: Any) -> dict[str, list[Any]]:
    wanted = getattr(module, "VAGUS_CONTRACT", None)
    if wanted is None:
        raise VagusError(f"It declares no contract. Set VAGUS_CONTRACT = {CONTRACT} in its module.")
    if wanted not in range(1, CONTRACT + 1):
        raise VagusError(
            f"It needs plugin contract {wanted!r}, and this vagus-core offers {CONTRACT}. "
            "Upgrade vagus-core, or install a release of the plugin that fits."
        )
    manager = pluggy.PluginManager("vagus")
    manager.add_hookspecs(Hooks)
    manager.register(module)
    declared = {}
    for hook in manager.get_hookcallers(module) or ():
        if hook.name not in _HOOKS:
            raise VagusError(f"There is no hook {hook.name!r}. {suggest(hook.name, _HOOKS)}")
        declared[hook.name] = [item for items in hook() for item in items]
        expected = _RETURNS.get(hook.name, Declaration)
        if not all(isinstance(item, expected) for item in declared[hook.name]):
            raise VagusError(f"{hook.name} must return a list of vagus.{expected.__name__}.")
    return declared


def load_target(target: str) -> Any:
    """Import what a declaration names as ``module:name``."""
    module, _, name = target.partition(":")
    try:
        return functools.reduce(getattr, name.split("."), importlib.import_module(module))
    except Exception as error:
        raise VagusError(f"{target} failed to load. {explain(error)}") from error


def explain(error: BaseException) -> str:
    """Say in one line why a plugin's code failed, and what to install if that would help."""
    if isinstance(error, ModuleNotFoundError) and error.name:
        owner = registry.listings().get(error.name.replace("_", "-"))
        if owner:
            return owner.advice()
    return reason_of(error)
