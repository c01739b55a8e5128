"""Printing measured figures beside their targets."""

import math
from collections.abc import Iterable
from typing import NamedTuple


class Figure(NamedTuple):
    name: str
    value: float
    least: float = -math.inf
    most: float = math.inf


def judge(figures: Iterable[Figure]) -> int:
    """The exit code: 1 if a target is missed."""
    missed = False
    for name, value, least, most in figures:
        target = f">= {least:.4g}" if least > -math.inf else f"<= {most:.4g}"
        verdict = (
            "not measured" if math.isnan(value) else "met" if least <= value <= most else "MISSED"
        )
        print(f"{name:<48}{value:>10.4g}  {target:<9}{verdict}", flush=True)
        missed |= verdict == "MISSED"
    return int(missed)
