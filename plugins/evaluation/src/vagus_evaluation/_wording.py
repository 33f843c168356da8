"""How findings write metrics, numbers and variants."""

from __future__ import annotations

import math

import vagus

_INITIALS = {"auroc", "mae", "mse", "rmse", "sd", "f1", "r2", "icbhi", "sprsound"}


def metric_name(metric: str) -> str:
    """A metric as a sentence names it."""
    return " ".join(word.upper() if word in _INITIALS else word for word in metric.split("_"))


def number(value: float) -> str:
    """Three decimals as in the headline, or what the size asks for."""
    if not math.isfinite(value):
        return "undefined"
    if 1e-9 < abs(value) < 0.001:
        return f"{value:.2g}"
    return f"{value:z.1f}" if abs(value) >= 10 else f"{value:z.3f}"


def with_interval(value: float, low: float, high: float) -> str:
    """A value, and its interval if it has one."""
    span = f" (95% interval {number(low)} to {number(high)})" if math.isfinite(low) else ""
    return number(value) + span


def p_value(p: float) -> str:
    """A p-value with its sign."""
    return "p < 0.001" if p < 0.001 else f"p = {p:.2g}"


def in_setting(variant: vagus.Variant) -> str:
    """What opens a finding about one of several data sets."""
    return f"[{variant.setting}] " if variant.setting else ""


def leak_warning(*variants: vagus.Variant) -> str:
    """What closes a finding whose numbers rest on a leak."""
    leaks = sorted({leak for variant in variants for leak in variant.leaks})
    return f" These scores rest on the leak {' and '.join(leaks)}." if leaks else ""
