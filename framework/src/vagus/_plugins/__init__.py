"""Finding plugins and what they declare, without importing anything heavy."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._plugins.discovery import KnownStep, catalogue, explain, load_target
    from vagus._plugins.hooks import (
        CONTRACT,
        KINDS,
        DataSet,
        Declaration,
        Figure,
        Resource,
        hookimpl,
    )
    from vagus._plugins.local import StoredObject, as_step, register, register_file, step_of_object
    from vagus._plugins.overview import plugin_rows, recipe_rows, step_rows
    from vagus._plugins.registry import listings, provider
else:
    on_first_use(globals())
