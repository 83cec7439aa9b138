"""Results laid out for reading, whether on a terminal or a page."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

NOTHING = "–"


@dataclass(frozen=True)
class Table:
    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    labels: int = 1
    """How many leading columns are text. The rest are numbers."""


def number(value: float | None, scale: float | None = None) -> str:
    """To the third digit of `scale`, such as a standard error; without one, to its own fourth."""
    if value is None:
        return NOTHING
    size = abs(scale or value / 10)
    digits = 2 - math.floor(math.log10(size)) if size else 0
    return f"{value:.4g}" if not -6 < digits < 9 else f"{value:z,.{max(digits, 0)}f}"


def fixed(value: float | None, digits: int = 3) -> str:
    return NOTHING if value is None else f"{value:z,.{digits}f}"


def percent(value: float | None, digits: int = 0) -> str:
    return NOTHING if value is None else f"{value:.{digits}%}"


def p_value(value: float | None) -> str:
    return "<0.0001" if value is not None and value < 1e-4 else fixed(value, 4)


def levels(stratum: dict[str, str]) -> str:
    return ", ".join(f"{name} = {level}" for name, level in stratum.items()) or "all patients"
