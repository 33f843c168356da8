"""Recipes: from TOML text to checked steps."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._recipe.chain import Chain, Features, objections_of
    from vagus._recipe.filling import filled
    from vagus._recipe.json_schema import schema
    from vagus._recipe.parsing import (
        features_from,
        frame_reader,
        parse_extraction,
        parse_study,
        parse_testing,
        parse_training,
    )
    from vagus._recipe.recipe import Learner, Method, Recipe, Source, Trained, Tuning
    from vagus._recipe.sections import Aggregation, InnerFolds, Target, Threshold
    from vagus._recipe.source import (
        DataSource,
        RecipeSource,
        load_recipe,
        parse_setting,
        recipe_file,
    )
    from vagus._recipe.steps import (
        LIMITS,
        fields_of,
        identity,
        instance_from,
        make_step,
        name_of,
        place_of,
        plain,
        step_from,
        steps_within,
        wording,
    )
    from vagus._recipe.tree import InlineName, Tree, changed, locate
    from vagus._recipe.windowing import Windowing
else:
    on_first_use(globals())
