"""The columns of a regression on arm and covariates."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.stats.arrays import Floats, Ints


@dataclass(frozen=True)
class Basis:
    """Features of the covariates, from which a model row x(a, W) is formed.

    The first `by_arm` features, the intercept leading, have a coefficient for each arm; the rest
    have one that the arms share. With G > 1 groups, each group has its own set of coefficients.
    """

    features: Floats
    """(R, q, n)."""
    by_arm: int
    blocked: Floats
    """The features once for each group, zero outside it: (R, G·q, n)."""

    @classmethod
    def of(
        cls, features: Floats, by_arm: int, group: Ints | None = None, groups: int = 1
    ) -> "Basis":
        if group is None:
            return cls(features, by_arm, features)
        runs, width, patients = features.shape
        member = group[:, None, None] == np.arange(groups)[:, None, None]
        blocked = (member * features[:, None]).reshape(runs, groups * width, patients)
        return cls(features, by_arm, blocked)

    @property
    def width(self) -> int:
        return int(self.features.shape[1])

    @property
    def groups(self) -> int:
        return int(self.blocked.shape[1]) // self.width

    @cached_property
    def _shared(self) -> int:
        return self.width - self.by_arm

    def coefficients(self, arms: int) -> int:
        """p, the number of coefficients in one group."""
        return arms * self.by_arm + self._shared

    def positions(self, arms: int) -> Ints:
        """Where each arm's coefficient of each feature lies among the p: (K, q)."""
        own = np.arange(arms * self.by_arm).reshape(arms, self.by_arm)
        return np.hstack([own, np.tile(own.size + np.arange(self._shared), (arms, 1))])

    def products(self, weight: Floats) -> Floats:
        """Σ w z zᵀ in each group, for w (R, n): (q, q, G, R)."""
        sums = self.blocked @ (self.features * weight[:, None]).swapaxes(1, 2)
        return sums.reshape(-1, self.groups, self.width, self.width).transpose(2, 3, 1, 0)

    def totals(self, weight: Floats) -> Floats:
        """Σ w z in each group, for each of m weights (R, m, n): (m, q, G, R)."""
        sums = weight @ self.blocked.swapaxes(1, 2)
        return sums.reshape(len(sums), -1, self.groups, self.width).transpose(1, 3, 2, 0)

    def combine(self, coefficients: Floats) -> Floats:
        """Each patient's features times each of m vectors (m, q, G, R): (R, m, n)."""
        flat = coefficients.transpose(3, 0, 2, 1).reshape(len(self.blocked), len(coefficients), -1)
        return flat @ self.blocked
