"""The types and base classes that plugins are written against."""

from typing import TYPE_CHECKING

from vagus._lazy import on_first_use

if TYPE_CHECKING:
    from vagus._contract.estimators import fit_estimator, prepare_estimator
    from vagus._contract.executing import Executor, Failure
    from vagus._contract.judging import (
        Audit,
        Evaluator,
        Finding,
        FittedFold,
        Fold,
        Scorer,
        Search,
        Splitter,
        Study,
        Variant,
    )
    from vagus._contract.kinds import BASES
    from vagus._contract.learning import FittedStep, Model, Selector, Task, Training, deal_subjects
    from vagus._contract.processing import (
        Engine,
        Extractor,
        Preprocessor,
        Rates,
        RecordingStep,
        reference_library,
    )
    from vagus._contract.reading import Cohort, Entry, Reader
    from vagus._contract.seeding import reseed, seeded
    from vagus._contract.signals import UNUSABLE, Events, Recording, Signal, Windows
    from vagus._contract.step import REQUIRED, Step, param
else:
    on_first_use(globals())
