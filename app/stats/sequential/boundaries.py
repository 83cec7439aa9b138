"""Efficacy and futility bounds by error spending (CvdL section 6; Lan and DeMets 1983).

Information is in units of the maximum information. The drift is the alternative's distance from
the null, in standard errors at that maximum.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from app.stats.arrays import Floats
from app.stats.sequential.paths import Paths, Region
from app.stats.sequential.spending import Spending


@dataclass(frozen=True)
class Looks:
    """B series of L looks; every array is (B, L). A bound that is NaN is yet to be found."""

    information: Floats
    time: Floats
    """The fraction at which error is spent: 1 at the last look, whatever its information."""
    efficacy: Floats
    futility: Floats
    """-inf where there is no futility bound."""

    @classmethod
    def at(cls, information: Floats, time: Floats) -> "Looks":
        return cls(information, time, np.full(time.shape, np.nan), np.full(time.shape, np.nan))


@dataclass(frozen=True)
class SequentialTest:
    alpha: Spending
    """Of one side."""
    power: float
    sides: int = 1
    beta: Spending | None = None
    binding: bool = False

    def region(self, efficacy: Floats, futility: Floats | None) -> Region:
        """Where a trial goes on. With two sides, futility is a wedge around zero."""
        if self.sides == 1:
            return [(np.full_like(efficacy, -np.inf) if futility is None else futility, efficacy)]
        if futility is None or self.beta is None:
            return [(-efficacy, efficacy)]
        return [(-efficacy, -futility), (futility, efficacy)]

    def bounds(self, looks: Looks, drift: float) -> Looks:
        """Find the bounds that are NaN, holding the others as they are."""
        return self._walk(looks, drift, follow_alternative=self.beta is not None)[0]

    def _walk(self, looks: Looks, drift: float, follow_alternative: bool) -> tuple[Looks, Floats]:
        """Also returns the power, if asked to follow the paths under the alternative."""
        information, time = looks.information.T, looks.time.T
        efficacy, futility = looks.efficacy.T.copy(), looks.futility.T.copy()
        alpha = _increments(self.alpha, time)
        beta = _increments(self.beta, time) if self.beta else None
        power = np.zeros(time.shape[1])
        null = Paths.first(information[0], np.zeros_like(power))
        alternative = Paths.first(information[0], np.full_like(power, drift))
        follow_null = np.isnan(efficacy).any()
        with np.errstate(all="ignore"):
            for k in range(len(time)):
                if np.isnan(efficacy[k, 0]):
                    efficacy[k] = null.upper_bound(alpha[k])
                if np.isnan(futility[k, 0]):
                    futility[k] = (
                        -np.inf
                        if beta is None
                        else self._futility(alternative, beta[k], efficacy[k], time[k])
                    )
                if follow_alternative:
                    power += alternative.above(efficacy[k])
                if k + 1 == len(time):
                    break
                if follow_null:
                    # A bound that may be overruled must not be counted on to hold alpha.
                    counted = futility[k] if self.binding else None
                    null = null.onward(self.region(efficacy[k], counted), information[k + 1])
                if follow_alternative:
                    region = self.region(efficacy[k], futility[k])
                    alternative = alternative.onward(region, information[k + 1])
        return Looks(looks.information, looks.time, efficacy.T, futility.T), power

    def _futility(self, paths: Paths, beta: Floats, efficacy: Floats, time: Floats) -> Floats:
        if (time >= 1).all():
            return efficacy
        bound = -paths.mirrored().upper_bound(beta) if self.sides == 1 else paths.inner_bound(beta)
        return np.where(time >= 1, efficacy, np.minimum(bound, efficacy))

    def plan(self, fractions: tuple[float, ...]) -> tuple[float, Looks]:
        """The drift that gives the power, and the bounds at the planned fractions.

        The probit of the power is almost linear in the drift, so the secant method is quick.
        """
        times = np.array([fractions], dtype=float)
        blank, goal = Looks.at(times, times), float(ndtri(self.power))
        fixed = goal - float(ndtri(self.alpha.total))
        drift, slope, low, high = 1.03 * fixed, 0.95, 0.0, np.inf
        previous: tuple[float, float] | None = None
        for _ in range(100):
            looks, power = self._walk(blank, drift, follow_alternative=True)
            if not self.binding:
                blank = Looks(times, times, looks.efficacy, blank.futility)
            miss = float(ndtri(np.clip(power[0], 1e-12, 1 - 1e-12))) - goal
            if abs(miss) < 2e-7:
                return drift, looks
            low, high = (drift, high) if miss < 0 else (low, drift)
            if previous and (miss - previous[1]) * (drift - previous[0]) > 0:
                slope = (miss - previous[1]) / (drift - previous[0])
            previous = drift, miss
            drift -= miss / slope
            if not low < drift < min(high, 2 * previous[0]):
                drift = (low + min(high, 2 * previous[0])) / 2
        raise ArithmeticError("no amount of information gives this power")


def _increments(spending: Spending, time: Floats) -> Floats:
    spent = spending.by(time)
    spent[1:] = spent[1:] - spent[:-1]
    return spent
