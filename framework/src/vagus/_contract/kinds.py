"""The base class of each kind of step."""

from __future__ import annotations

from collections.abc import Mapping

from vagus._contract.judging import Evaluator
from vagus._contract.learning import Model, Selector
from vagus._contract.processing import Extractor, Preprocessor
from vagus._contract.reading import Reader
from vagus._contract.step import Step

BASES: Mapping[str, type[Step]] = {
    "reader": Reader,
    "preprocessor": Preprocessor,
    "extractor": Extractor,
    "selector": Selector,
    "model": Model,
    "evaluator": Evaluator,
}
