"""What a user keeps: run folders, saved models and tables."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._results.applied import write_applied
    from vagus._results.drawing import figures, write_figures
    from vagus._results.headline import main_scores
    from vagus._results.model import TrainedModel, Unpredictable
    from vagus._results.opening import model_file, open_model
    from vagus._results.run import Run
    from vagus._results.run_folder import check_destination, open_run, write_run
    from vagus._results.saving import check_model_destination, stored_task, write_model
    from vagus._results.writing import as_text, drafting, write_table
else:
    on_first_use(globals())
