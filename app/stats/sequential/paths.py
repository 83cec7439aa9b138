"""The law of a z statistic among the trials that have not stopped (Armitage, McPherson and Rowe).

At information t, Z has mean drift·√t and variance 1, and Z√t has independent increments. So the
Z of the next look is a mixture of normals, one for each quadrature node of the last look.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.special import ndtr, ndtri

from app.stats.arrays import Floats

REACH = 7.0
"""Standard deviations beyond which the density is ignored."""
NEGLIGIBLE = 1e-9
"""For less error than this, a bound ignores earlier looks. That errs on the safe side."""
LEAST_GROWTH = 1e-3
"""A look is taken to have at least this share more information than the one before it."""
_PANEL_WIDTH = 6.0
"""In units of the narrowest feature of the integrand; each panel has 16 Gauss-Legendre nodes."""
_ROOT_TWO_PI = np.sqrt(2 * np.pi)

Region = list[tuple[Floats, Floats]]
"""The intervals of z within which a trial goes on; each end is (B,)."""


@cache
def _unit_grid(panels: int) -> tuple[Floats, Floats]:
    nodes, weights = np.polynomial.legendre.leggauss(16)
    placed = (np.arange(panels)[:, None] + (nodes + 1) / 2) / panels
    return placed.ravel(), np.tile(weights / (2 * panels), panels)


@dataclass(frozen=True)
class Paths:
    """B trials side by side, each on arrival at a look."""

    information: Floats
    drift: Floats
    mean: Floats
    """Of Z, over all paths: (B,)."""
    centres: Floats
    """(B, m)."""
    spread: Floats
    """(B,)."""
    mass: Floats
    """(B, m); sums to the probability of not having stopped."""

    @classmethod
    def first(cls, information: Floats, drift: Floats) -> "Paths":
        mean, one = drift * np.sqrt(information), np.ones_like(information)
        return cls(information, drift, mean, mean[:, None], one, one[:, None])

    def _gaps(self, z: Floats) -> Floats:
        return (self.centres - z[:, None]) / self.spread[:, None]

    def above(self, z: Floats) -> Floats:
        """The probability of arriving here with Z above z."""
        return np.asarray(np.vecdot(self.mass, ndtr(self._gaps(z))))

    def mirrored(self) -> "Paths":
        """The law of -Z."""
        return Paths(
            self.information, -self.drift, -self.mean, -self.centres, self.spread, self.mass
        )

    def upper_bound(self, error: Floats) -> Floats:
        """The z with `above(z) == error`, by Newton's method on the probit scale."""
        alive = self.mass.sum(axis=1)
        marginal = self.mean - ndtri(np.maximum(error, 1e-300))
        if self.mass.shape[1] == 1:
            return np.asarray(marginal)
        share = np.maximum(error, NEGLIGIBLE) / np.maximum(alive, 1e-300)
        goal = ndtri(np.minimum(share, 1 - NEGLIGIBLE))
        high = np.minimum(marginal, self.mean + REACH)
        z, low = high, self.mean - REACH
        for _ in range(60):
            gaps = self._gaps(z)
            probit = ndtri(np.vecdot(self.mass, ndtr(gaps)) / alive)
            density = np.vecdot(self.mass, np.exp(-0.5 * gaps * gaps)) / (self.spread * alive)
            step = (probit - goal) * np.exp(-0.5 * probit * probit) / density
            low, high = np.where(probit > goal, z, low), np.where(probit > goal, high, z)
            inside = (z + step >= low - 1e-6) & (z + step <= high + 1e-6)
            following = np.where(inside, z + step, (low + high) / 2)
            # Newton's method squares the error, so a step this short leaves about 1e-9.
            settled = np.abs(following - z) < np.where(inside, 3e-5, 1e-9)
            z = following
            if settled.all():
                break
        return np.asarray(np.where(error < NEGLIGIBLE, marginal, z))

    def inner_bound(self, error: Floats) -> Floats:
        """The b >= 0 such that |Z| <= b has probability `error`."""
        low, high = np.zeros_like(error), np.abs(self.mean) + REACH
        for _ in range(36):
            middle = (low + high) / 2
            short = self.above(-middle) - self.above(middle) < error
            low, high = np.where(short, middle, low), np.where(short, high, middle)
        return low

    def onward(self, region: Region, information: Floats) -> "Paths":
        """The paths that stay within `region` here, on arrival at the next look."""
        information = np.maximum(information, self.information * (1 + LEAST_GROWTH))
        gained = information - self.information
        finest = np.minimum(self.spread, np.sqrt(gained / self.information))
        grids = [self._grid(low, high, finest) for low, high in region]
        z, weights = grids[0] if len(grids) == 1 else map(np.hstack, zip(*grids, strict=True))
        gaps = (z[:, :, None] - self.centres[:, None]) / self.spread[:, None, None]
        density = np.vecdot(np.exp(-0.5 * gaps * gaps), self.mass[:, None])
        root = np.sqrt(information)
        scores = z * np.sqrt(self.information)[:, None] + (self.drift * gained)[:, None]
        return Paths(
            information,
            self.drift,
            self.drift * root,
            scores / root[:, None],
            np.sqrt(gained) / root,
            weights * density / (_ROOT_TWO_PI * self.spread[:, None]),
        )

    def _grid(self, low: Floats, high: Floats, finest: Floats) -> tuple[Floats, Floats]:
        low = np.maximum(low, self.mean - REACH)
        width = np.maximum(np.minimum(high, self.mean + REACH) - low, 0)
        nodes, weights = _unit_grid(int((width / finest).max() / _PANEL_WIDTH) + 1)
        return low[:, None] + width[:, None] * nodes, width[:, None] * weights
