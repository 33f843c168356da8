"""A study as stages with frozen results. ``stages.py`` shows their order."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._study.adapting import adapt_model
    from vagus._study.findings import say_skipped
    from vagus._study.new_data import recipe_for
    from vagus._study.resources import lend_resources
    from vagus._study.scoring import score_model
    from vagus._study.stages import check_study, run_study, study_features, train_study
    from vagus._study.training import save_model
else:
    on_first_use(globals())
