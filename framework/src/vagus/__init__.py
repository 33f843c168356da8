"""Machine learning on signals from the body. Research software, not a medical device.

The names in ``__all__`` and the modules without a leading underscore are the public contract.
Each is imported on first use, so that listing plugins stays quick.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

from vagus._homeless import lend_cache_folders
from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._api import (
        FeatureTransformer as FeatureTransformer,
        adapt as adapt,
        apply as apply,
        bench as bench,
        cache as cache,
        check as check,
        compare as compare,
        demo as demo,
        describe as describe,
        features as features,
        inspect as inspect,
        plugins as plugins,
        predict as predict,
        recipes as recipes,
        run as run,
        score as score,
        steps as steps,
        train as train,
    )
    from vagus._authoring.scaffold import new_plugin as new_plugin
    from vagus._contract import (
        REQUIRED as REQUIRED,
        Audit as Audit,
        Cohort as Cohort,
        Engine as Engine,
        Entry as Entry,
        Events as Events,
        Executor as Executor,
        Extractor as Extractor,
        Failure as Failure,
        Finding as Finding,
        FittedFold as FittedFold,
        Fold as Fold,
        Model as Model,
        Preprocessor as Preprocessor,
        Rates as Rates,
        Reader as Reader,
        Recording as Recording,
        Scorer as Scorer,
        Search as Search,
        Selector as Selector,
        Signal as Signal,
        Splitter as Splitter,
        Step as Step,
        Study as Study,
        Task as Task,
        Training as Training,
        Variant as Variant,
        Windows as Windows,
        deal_subjects as deal_subjects,
        param as param,
        reference_library as reference_library,
    )
    from vagus._datasets import datasets as datasets, get_data as get_data
    from vagus._errors import (
        RecipeError as RecipeError,
        VagusError as VagusError,
        suggest as suggest,
    )
    from vagus._extract import read as read, reader_for as reader_for
    from vagus._plugins import (
        DataSet as DataSet,
        Declaration as Declaration,
        Figure as Figure,
        Resource as Resource,
        as_step as as_step,
        hookimpl as hookimpl,
        register as register,
        register_file as register_file,
    )
    from vagus._recipe import make_step as make_step, schema as schema
    from vagus._results import (
        Run as Run,
        TrainedModel as TrainedModel,
        figures as figures,
        open_model as open_model,
        open_run as open_run,
        write_table as write_table,
    )
else:
    on_first_use(globals())

__version__ = "0.1.0"

lend_cache_folders()
