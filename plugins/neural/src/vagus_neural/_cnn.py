"""The recipe's step. It imports PyTorch only to fit or restore a network."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Literal

import attrs

import vagus

if TYPE_CHECKING:
    import pandas as pd


@attrs.frozen
class Cnn(vagus.Model):
    """The dual-input network of BRACETS, with one branch for each array column.

    A branch is blocks of convolution, batch normalisation, ReLU and pooling, then a global
    maximum. An array of frames goes through its branch frame by frame. The branches, and any
    numeric columns, meet in one dense layer. Inputs are standardised on the training rows, and
    missing values count as the mean.

    Some subjects are held out of training, and the weights of their lowest loss are kept.
    """

    citation: ClassVar[str] = (
        "Pessoa et al. (2023). BRACETS: Bimodal repository of auscultation coupled with electrical "
        "impedance thoracic signals. Computer Methods and Programs in Biomedicine 240, 107720. "
        "https://doi.org/10.1016/j.cmpb.2023.107720"
    )
    takes_arrays: ClassVar[bool] = True
    grid: ClassVar[Mapping[str, Any]] = {"learning_rate": [0.001, 0.003, 0.01]}

    filters: tuple[int, ...] = vagus.param((8, 16, 32), "The number of filters in each block.")
    first_stride: int = vagus.param(
        2, "The step of the first convolution; 1 takes four times as long.", at_least=1, at_most=8
    )
    frames: Literal["flatten", "moments"] = vagus.param(
        "flatten", "Give the dense layer every frame's features, or their mean and spread in time."
    )
    epochs: int = vagus.param(30, "Passes over the training rows; the paper has 100.", at_least=1)
    patience: int | None = vagus.param(
        None, "Stop after this many epochs with no lower validation loss.", at_least=1
    )
    batch_size: int = vagus.param(16, "Rows in each step.", at_least=1)
    learning_rate: float = vagus.param(0.003, "Adam's step size.", above=0)
    dropout: float = vagus.param(0.1, "Before the dense layer.", at_least=0, at_most=0.9)
    validation_share: float = vagus.param(
        0.1,
        "The share of training subjects held out, raised if need be to one of each class.",
        at_least=0.01,
        at_most=0.5,
    )
    balanced: bool = vagus.param(False, "Weigh classes equally in training and validation loss.")
    threads: int = vagus.param(1, "PyTorch's threads. Results vary a little with them.", at_least=1)

    def __attrs_post_init__(self) -> None:
        if not 1 <= len(self.filters) <= 8 or not all(1 <= n <= 512 for n in self.filters):
            raise vagus.VagusError(
                f"filters must be 1 to 8 numbers from 1 to 512, not {list(self.filters)}."
            )

    def check(self, task: vagus.Task, subjects_per_class: Mapping[str, int]) -> Iterable[str]:
        if task.kind == "classes" and max(subjects_per_class.values(), default=2) < 2:
            yield "It holds subjects out for validation, so some class needs two in training."

    def build(self, training: vagus.Training) -> Any:
        from vagus_neural._fitting import Learner

        return Learner(self, training)

    def save(self, fitted: Any) -> Mapping[str, Any]:
        return dict(fitted.predictor.state())

    def restore(self, state: Mapping[str, Any]) -> Any:
        from vagus_neural._predictor import Predictor

        return Predictor.restored(self, state)

    def details(self, fitted: Any) -> Mapping[str, pd.DataFrame]:
        return {"learning_curve": fitted.history}
