"""A feature table; fitting selectors and a model; predicting and aggregating."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._learn.deciding import (
        Correction,
        fit_correction,
        moments,
        pick_thresholds,
        subject_weights,
    )
    from vagus._learn.familiarity import (
        FEWEST_SUBJECTS,
        Description,
        Spread,
        describe_cohort,
        with_features,
    )
    from vagus._learn.fitting import Fitted, Stage, blaming, details_of, fit
    from vagus._learn.predictions import (
        aggregate,
        combined,
        compacted,
        expanded,
        labels_column,
        prediction_columns,
        single_levels,
        threshold_columns,
    )
    from vagus._learn.table import (
        People,
        Table,
        assemble,
        covariate_columns,
        covariate_levels,
        feature_frame,
        history_columns,
        lone_index,
        row_index,
    )
else:
    on_first_use(globals())
