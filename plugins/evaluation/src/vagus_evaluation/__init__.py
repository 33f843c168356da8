"""Splits, tuning, metrics with intervals, audits and paired comparisons."""

import vagus

VAGUS_CONTRACT = 1

_EVALUATORS = (
    ("subject-folds", "Stratified folds of whole subjects", "_splitters:SubjectFolds"),
    ("leave-one-subject-out", "One fold for each subject", "_splitters:LeaveOneSubjectOut"),
    ("leave-one-group-out", "One fold for each site or device", "_splitters:LeaveOneGroupOut"),
    ("hold-out", "One stratified test set of whole subjects", "_splitters:HoldOut"),
    ("past-to-future", "Train on earlier dates, test on later", "_past_to_future:PastToFuture"),
    ("given-folds", "Folds, or train and test, from a table", "_given_folds:GivenFolds"),
    ("random-rows", "Folds of rows, which leak subjects", "_splitters:RandomRows"),
    ("grid", "Tune by trying every combination", "_searches:Grid"),
    ("random", "Tune by trying random values", "_searches:Random"),
    ("bayesian", "Tune by Optuna's Bayesian search", "_searches:Bayesian"),
    ("metrics", "Metrics with 95% intervals by resampling subjects", "_metrics:Metrics"),
    ("shortcuts", "Baselines, and covariates that predict the target", "_shortcuts:Shortcuts"),
    ("importance", "Held-out feature importance and stability", "_importance:Importance"),
    ("paired-tests", "Tests between variants, paired by subject", "_paired_tests:PairedTests"),
    ("permutation", "Test against chance by fitting shuffled labels", "_refits:Permutation"),
    ("inflation", "How much leaking subjects would add to the score", "_refits:Inflation"),
)


@vagus.hookimpl
def vagus_evaluators() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(name, summary, f"vagus_evaluation.{target}")
        for name, summary, target in _EVALUATORS
    ]


@vagus.hookimpl
def vagus_commands() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(
            "compare", "Paired comparison of finished runs", "vagus_evaluation._command:configure"
        )
    ]


@vagus.hookimpl
def vagus_examples() -> list[vagus.Declaration]:
    return [
        vagus.Declaration(name, "A small case", "vagus_evaluation._examples:example")
        for name in ("given-folds", "past-to-future", "permutation")
    ]
