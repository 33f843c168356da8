"""A study as stages with frozen results. ``stages.py`` shows their order."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._study.resources import lend_resources
    from vagus._study.stages import check_study, run_study, study_features, train_study
else:
    on_first_use(globals())
