"""A design that is a fitted function of the covariates (ZCvdL section 3).

g(a | W) ∝ exp(b_aᵀ z(W)) minimises Σ_i Σ_a cost_ai / g(a | W_i). With cost_ai =
1{A_i = a} (Y_i - Q)² / g_i, that sum estimates the part of the variance that the design controls.
It is convex in b. The control's coefficients are zero.
"""

import numpy as np

from app.stats.arrays import Bools, Floats, quotient
from app.stats.models.l1 import Quadratic

RIDGE = 1e-7
"""Settles what the data leave open, such as a level that nobody has had."""
MAX_STEPS = 50
CONVERGED = 1e-12


def softmax(coefficients: Floats, features: Floats) -> Floats:
    """From coefficients (R, K, q) and features (R, q, n), probabilities (R, K, n)."""
    eta = coefficients @ features
    odds = np.exp(eta - eta.max(axis=1, keepdims=True))
    return np.asarray(odds / odds.sum(axis=1, keepdims=True))


def steadied(cost: Floats, included: Bools, patients: Floats) -> Floats:
    """Add the cost of so many patients (R,) of each arm, spread over everyone. (R, K, n).

    It draws the design toward equal probabilities where outcomes are few, or have not varied.
    """
    size = np.maximum(included.sum(axis=1), 1)
    average = cost.sum(axis=(1, 2)) / size
    each = np.where(average > 0, average, 1) * np.maximum(patients, 1e-3) / size
    return np.asarray(cost + (each[:, None] * included)[:, None])


def fit_design(features: Floats, cost: Floats, included: Bools, penalty: Floats) -> Floats:
    """Coefficients (R, K, q) of the features (R, q, n), whose first is the intercept.

    `penalty` (R,) is on the standardised features, for a criterion that is 1 at equal allocation.
    """
    runs, arms, _ = cost.shape
    share = quotient(included, included.sum(axis=1, keepdims=True))[:, None]
    centre = np.vecdot(features, share)
    centre[:, 0] = 0
    centred = (features - centre[..., None]) * included[:, None]
    spread = np.sqrt(np.vecdot(centred**2, share))
    scale = quotient(spread > 1e-9 * np.abs(centre), spread)
    cost = quotient(cost, arms * cost.sum(axis=(1, 2), keepdims=True))
    penalties = np.tile(np.outer(penalty, np.arange(features.shape[1]) > 0), arms - 1)
    free = _minimize(centred * scale[..., None], cost, penalties)
    coefficients = np.zeros((runs, arms, features.shape[1]))
    coefficients[:, 1:] = free.reshape(runs, arms - 1, -1) * scale[:, None]
    coefficients[..., 0] -= np.vecdot(coefficients, centre[:, None])
    return coefficients


def _minimize(features: Floats, cost: Floats, penalties: Floats) -> Floats:
    """Newton's method with step halving, on the treatment arms' coefficients (R, (K - 1) q)."""
    runs, arms, _ = cost.shape

    def evaluate(free: Floats) -> tuple[Floats, Floats]:
        odds = np.ones_like(cost)
        odds[:, 1:] = np.exp(np.clip(free.reshape(runs, arms - 1, -1) @ features, -100, 100))
        value = np.vecdot((cost / odds).sum(axis=1), odds.sum(axis=1))
        return odds, value + np.vecdot(penalties, np.abs(free)) + RIDGE / 2 * np.vecdot(free, free)

    free = np.zeros_like(penalties)
    odds, value = evaluate(free)
    for _ in range(MAX_STEPS):
        gradient, curvature = _derivatives(features, cost / odds, odds)
        gradient += RIDGE * free
        curvature += RIDGE * np.eye(free.shape[1])
        if penalties.any():
            start, slope, cost_of = (part[..., None] for part in (free, gradient, penalties))
            goal = Quadratic(curvature).minimize(start, slope, cost_of, CONVERGED / 30)
            step = goal[..., 0] - free
        else:
            step = -np.linalg.solve(curvature, gradient[..., None])[..., 0].astype(float)
        if np.vecdot(step, np.matvec(curvature, step)).max() < CONVERGED:
            return np.asarray(free + step)
        for _ in range(30):
            odds, reached = evaluate(free + step)
            if not (worse := reached > value + 1e-13).any():
                break
            step[worse] /= 2
        free, value = free + step, reached
    return free


def _derivatives(features: Floats, load: Floats, odds: Floats) -> tuple[Floats, Floats]:
    """Of Σ_i (Σ_a load_ai)(Σ_b odds_bi), where load is cost / odds."""
    runs, width, _ = features.shape
    rising, falling = odds * load.sum(axis=1)[:, None], load * odds.sum(axis=1)[:, None]
    transposed, treatments = features.swapaxes(1, 2), range(1, odds.shape[1])
    gradient = (rising - falling)[:, 1:] @ transposed
    curvature = np.empty((runs, len(treatments), width, len(treatments), width))
    for a in treatments:
        for b in treatments[:a]:
            bend = (a == b) * (rising[:, a] + falling[:, a])
            bend -= odds[:, a] * load[:, b] + load[:, a] * odds[:, b]
            block = (features * bend[:, None]) @ transposed
            curvature[:, a - 1, :, b - 1] = curvature[:, b - 1, :, a - 1] = block
    size = gradient[0].size
    return gradient.reshape(runs, size), curvature.reshape(runs, size, size)
