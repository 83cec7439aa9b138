"""Numbers as a result holds them: finite, or None."""

import math
from typing import SupportsFloat, TypedDict

import numpy as np

from app.stats.estimators.contrasts import Contrast


class Ends(TypedDict):
    ci_low: float | None
    ci_high: float | None


def finite(value: SupportsFloat) -> float | None:
    return float(value) if math.isfinite(value) else None


def own_scale(contrast: Contrast, value: SupportsFloat) -> float | None:
    with np.errstate(over="ignore"):
        return finite(contrast.to_own_scale(np.array(value)))


def ends(contrast: Contrast, low: SupportsFloat, high: SupportsFloat) -> Ends:
    return Ends(ci_low=own_scale(contrast, low), ci_high=own_scale(contrast, high))
