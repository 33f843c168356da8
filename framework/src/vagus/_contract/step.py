"""What all steps share: documented parameters."""

from __future__ import annotations

from typing import Any, ClassVar

import attrs

REQUIRED: Any = attrs.NOTHING


def param(
    default: Any,
    doc: str,
    *,
    above: float | None = None,
    at_least: float | None = None,
    at_most: float | None = None,
) -> Any:
    """Declare a step's recipe parameter.

    Recipes are checked against the field's annotation: ``bool``, ``int``, ``float``, ``str``,
    ``Path``, ``Literal``, ``tuple``, ``Mapping``, a kind of step (written as an inline table
    with ``use``), or a union of these. TOML cannot write None, so use it only as a default.
    A ``Path`` is relative to the recipe. Except in a reader, the file's contents join the
    cache key and are stored in saved models, which is how a step takes weights.

    Args:
        default: Its value if the recipe gives none, or ``vagus.REQUIRED``.
        doc: A sentence on what it means, for ``vagus describe``.
        above: A number in a recipe must exceed this.
        at_least: The lowest number that a recipe may give.
        at_most: The highest.

    Returns:
        A keyword-only attrs field.

    >>> @attrs.frozen
    ... class Trim(vagus.Preprocessor):
    ...     length_s: float = vagus.param(10.0, "Seconds to keep.", above=0)
    >>> Trim().length_s, Trim(length_s=5).length_s
    (10.0, 5)
    """
    limits = {"above": above, "at_least": at_least, "at_most": at_most}
    metadata = {"doc": doc} | {name: bound for name, bound in limits.items() if bound is not None}
    return attrs.field(default=default, kw_only=True, metadata=metadata)


@attrs.frozen
class Step:
    """An ``attrs.frozen`` class whose fields are its recipe parameters.

    A constructor only stores parameters, and raises ``VagusError`` in ``__attrs_post_init__``
    if they contradict each other. A field named ``engine`` follows the recipe's ``engine``.

    Derive from one of its kinds, such as ``Extractor``, and declare parameters with ``param``.

    >>> step = vagus.make_step("resample", rate_hz=2000)
    >>> isinstance(step, vagus.Step), step.rate_hz
    (True, 2000.0)
    """

    citation: ClassVar[str] = ""
    """The published source, for the report's methods paragraph."""
