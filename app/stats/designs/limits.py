"""Limits on an adaptive design. Arms lie along the last axis."""

import numpy as np

from app.stats.arrays import Bools, Floats, normalized, quotient


def floored(weights: Floats, floor: float, is_open: Bools) -> Floats:
    """g(a) = max(floor, λ · weight_a) for open arms, with λ such that they sum to one.

    This minimises Σ weight_a² / g(a) under the floor. A closed arm gets zero.
    """
    # Arms lead here, since NumPy is slow along a short last axis.
    is_open = np.moveaxis(np.broadcast_to(is_open, weights.shape), -1, 0).copy()
    free = np.moveaxis(weights, -1, 0).copy() * is_open
    free += (free.sum(axis=0) == 0) & is_open
    pinned = np.zeros_like(is_open)
    while True:
        room = 1 - floor * pinned.sum(axis=0)
        probabilities = free * quotient(room, free.sum(axis=0))
        low = is_open & ~pinned & (probabilities < floor)
        if not low.any():
            return np.moveaxis(probabilities + floor * pinned, 0, -1)
        pinned |= low
        free *= ~low


def stepped(current: Floats, target: Floats, max_step: float) -> Floats:
    """Move toward the target until some probability has changed by `max_step`."""
    distance = np.abs(target - current).max(axis=-1, keepdims=True)
    return np.asarray(current + (target - current) * np.minimum(quotient(max_step, distance), 1))


def catching_up(target: Floats, expected: Floats, upcoming: Floats) -> Floats:
    """Probabilities for the next patients that bring the average nearest the target (vdL eq. 11).

    `expected` is Σ_i g_i(a) so far, and `upcoming` the number of patients whom this design serves.
    """
    enrolled = expected.sum(axis=-1, keepdims=True)
    owed = np.maximum(target * (enrolled + upcoming) - expected, 0)
    return np.where(upcoming > 0, normalized(owed), target)
