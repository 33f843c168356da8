"""Where tasks run."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import attrs


@attrs.frozen
class Failure:
    """Stands for the result of a task that could not be done.

    Attributes:
        reason: A sentence for the user, as in ``skipped.csv``.

    >>> vagus.Failure("Its worker was lost.").reason
    'Its worker was lost.'
    """

    reason: str


class Executor:
    """Carries the core's tasks to other machines. Functions and tasks travel by cloudpickle.

    There the core runs each task in a process of its own, so threads may call it at once,
    and a step that hangs or crashes does not harm the executor's worker.

    Args:
        address: What the user gave to ``--cluster``.

    >>> class Here(vagus.Executor):
    ...     def map(self, function, tasks, shared):
    ...         return enumerate(function(task, shared) for task in tasks)
    ...
    ...     def on_every_worker(self, function):
    ...         return {"here": function()}
    >>> dict(Here("here://").map(pow, [2, 3], 2))
    {0: 4, 1: 9}
    """

    def __init__(self, address: str) -> None:
        self.address = address

    def map(
        self, function: Callable[[Any, Any], Any], tasks: Sequence[Any], shared: Any
    ) -> Iterator[tuple[int, Any]]:
        """Yield the position of each of ``tasks`` and its result, in any order.

        The result is that of ``function`` called with the task and ``shared``, which may be large
        and is only read. A task that is lost yields a ``Failure``.
        """
        raise NotImplementedError

    def on_every_worker(self, function: Callable[[], Any]) -> Mapping[str, Any]:
        """Call ``function`` once on each worker, and give the results by the workers' names."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of the workers."""
