"""Tests and intervals from an estimate, its standard error and its skewness."""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
from scipy.special import ndtr, ndtri, stdtr, stdtrit

from app.stats.arrays import Floats

MAX_SKEWNESS = 0.3
"""Hall's cubic is flat where the statistic is near -1/s; this keeps that beyond usual levels."""


def two_sided_quantile(confidence: float) -> float:
    return NormalDist().inv_cdf((1 + confidence) / 2)


@dataclass(frozen=True)
class Pivot:
    """A statistic that is standard normal at the true value.

    With z = (estimate - value) / se and skewness s it is z + s z²/3 + s² z³/27 + s/6 (Hall 1992),
    which is the plain Wald statistic when s is zero.
    """

    estimate: Floats
    se: Floats
    skewness: Floats
    freedom: Floats | None = None
    """If given, the statistic has Student's law, and is carried to the normal scale from there."""

    @property
    def _s(self) -> Floats:
        return np.clip(self.skewness, -MAX_SKEWNESS, MAX_SKEWNESS)

    def statistic(self, value: Floats | float) -> Floats:
        z, s = (self.estimate - value) / self.se, self._s
        statistic = z + s * z**2 / 3 + s**2 * z**3 / 27 + s / 6
        if self.freedom is None:
            return statistic
        tail = np.maximum(stdtr(self.freedom, -np.abs(statistic)), 1e-300)
        return np.asarray(-np.sign(statistic) * ndtri(tail))

    def value_at(self, statistic: Floats | float) -> Floats:
        """The inverse of `statistic`."""
        s = self._s
        if self.freedom is not None:
            statistic = -np.sign(statistic) * stdtrit(self.freedom, ndtr(-np.abs(statistic)))
        shifted = statistic - s / 6
        root = np.cbrt(1 + s * shifted)
        # 3 (root - 1) / s, written so that it holds at s = 0.
        return np.asarray(self.estimate - self.se * 3 * shifted / (root**2 + root + 1))

    def interval(self, critical: Floats | float) -> tuple[Floats, Floats]:
        return self.value_at(critical), self.value_at(-critical)
