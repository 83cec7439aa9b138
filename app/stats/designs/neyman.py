"""The allocation that minimises the variance of the effects (CvdL section 3; vdL 2.1-2.2)."""

import numpy as np

from app.stats.arrays import Bools, Floats, quotient
from app.stats.models.fit import Cells


def shrunk(values: Floats, evidence: Floats, prior: float, is_open: Bools) -> Floats:
    """Pull each arm's value toward the open arms' mean, as if by `prior` more observations."""
    centre = quotient((values * is_open).sum(axis=-1), is_open.sum(axis=-1))[..., None]
    return centre + (values - centre) * quotient(evidence, evidence + prior)


def cell_deviations(cells: Cells) -> Floats:
    """sigma(a, v), the root of the 1/g_i-weighted mean squared residual: (R, S, K)."""
    return np.sqrt(quotient(cells.squares, cells.weight))


def arm_multipliers(importance: Floats) -> Floats:
    """Σ_j w_j² Var(effect_j) is Σ_a (multiplier_a · sigma_a)² / g(a), least at g ∝ that product.

    The control is in every comparison, so its multiplier is √(Σ w_j²). From (..., K-1) to (..., K).
    """
    control = np.sqrt((importance**2).sum(axis=-1, keepdims=True))
    return np.concatenate([control, importance], axis=-1)
