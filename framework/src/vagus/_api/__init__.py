"""The public functions, one under each command."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._api.applying import apply
    from vagus._api.caching import cache
    from vagus._api.delegated import bench, compare, demo
    from vagus._api.inspecting import inspect
    from vagus._api.listing import describe, plugins, recipes, steps
    from vagus._api.pipeline import FeatureTransformer
    from vagus._api.predicting import only_recording, predict
    from vagus._api.studies import check, features, run, train
    from vagus._api.transferring import adapt, score
    from vagus._errors import RecipeError, VagusError, listed
    from vagus._execute import say
    from vagus._plugins import (
        KINDS,
        DataSet,
        Declaration,
        catalogue,
        explain,
        load_target,
        plugin_rows,
        recipe_rows,
        step_rows,
    )
    from vagus._recipe import parse_setting, recipe_file
    from vagus._results import as_text, write_figures
else:
    on_first_use(globals())
