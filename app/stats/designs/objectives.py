"""How much each comparison matters to a design with several arms (vdL 2.3-2.7).

Each objective is a function of the comparisons' variances V_j(g). At its optimum the design is
Neyman's with squared weights w_j² equal to the objective's slope in V_j. With N patients, and
δ_j the effect in the direction of benefit, z_j = δ_j √(N / V_j). N is fixed by the protocol and not
the current size, so the weights settle as the trial grows.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import log_ndtr, ndtr

from app.stats.arrays import Floats, normalized, quotient
from app.stats.designs.limits import floored
from app.stats.designs.neyman import arm_multipliers

STEPS = 60
LEAST_Z = 0.01
"""An arm that looks no better than the control keeps a small positive weight."""

Slope = Callable[[Floats, Floats, float], Floats]


def _successful(z: Floats, variance: Floats, critical: float) -> Floats:
    """Each variance counts by the evidence that its arm is better."""
    return np.asarray(ndtr(z))


def _significant_findings(z: Floats, variance: Floats, critical: float) -> Floats:
    """Maximise the expected number of significant comparisons, Σ Φ(z_j - c)."""
    return _through_z(-((z - critical) ** 2) / 2, z, variance)


def _best_arm(z: Floats, variance: Floats, critical: float) -> Floats:
    """Maximise the chance that the best-looking arm is significant, 1 - Π Φ(c - z_j)."""
    return _through_z(-((z - critical) ** 2) / 2 - log_ndtr(critical - z), z, variance)


def _through_z(log_slope: Floats, z: Floats, variance: Floats) -> Floats:
    """From the logarithm of a slope in z to a slope in V, up to a common factor."""
    slope = np.exp(log_slope - log_slope.max(axis=-1, keepdims=True))
    return quotient(slope * np.maximum(z, LEAST_Z), variance)


SLOPES: dict[str, Slope] = {
    "successful": _successful,
    "significant_findings": _significant_findings,
    "best_arm": _best_arm,
}


@dataclass(frozen=True)
class Outlook:
    """What the data so far say of the comparisons."""

    deviations: Floats
    """sigma(a, v) on the contrast's scale: (R, S, K)."""
    prevalence: Floats
    """(R, S)."""

    def variances(self, design: Floats) -> Floats:
        """V_j(g) for a design (R, S, K): (R, K - 1)."""
        by_arm = np.einsum("rs,rsk->rk", self.prevalence, self.deviations**2 / design)
        return np.asarray(by_arm[:, 1:] + by_arm[:, :1])

    def importance(
        self, slope: Slope, reach: Floats, weights: Floats, critical: float, floor: float
    ) -> Floats:
        """The weights w (R, K - 1) at the optimum, where `reach` is δ √N. By damped iteration."""
        squared = np.broadcast_to(normalized(weights**2), reach.shape)
        for _ in range(STEPS):
            multipliers = arm_multipliers(np.sqrt(squared))[:, None]
            variance = self.variances(floored(self.deviations * multipliers, floor, np.array(True)))
            z = np.clip(quotient(reach, np.sqrt(variance)), -30, 30)
            squared = 0.7 * squared + 0.3 * normalized(weights**2 * slope(z, variance, critical))
        return np.sqrt(squared)
