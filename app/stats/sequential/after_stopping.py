"""Inference that allows for the looks: the stage-wise ordering, and conditional power.

Jennison and Turnbull (2000), sections 8.4-8.5 and 10.2.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from app.stats.arrays import Floats, select
from app.stats.sequential.boundaries import Looks, SequentialTest
from app.stats.sequential.paths import Paths


def more_extreme(test: SequentialTest, looks: Looks, z: Floats, mean: Floats) -> Floats:
    """The chance of stopping for efficacy at an earlier look, or reaching this one with Z >= z.

    `mean` is the expected Z at this, the last of `looks`. A futility bound counts only when it
    binds and the test has one side: a wedge has no place in the ordering.
    """
    information = looks.information.T
    paths = Paths.first(information[0], mean / np.sqrt(information[-1]))
    chance = np.zeros_like(z)
    for k in range(len(information) - 1):
        chance += paths.above(looks.efficacy[:, k])
        futility = looks.futility[:, k] if test.binding and test.sides == 1 else None
        paths = paths.onward(test.region(looks.efficacy[:, k], futility), information[k + 1])
    return chance + paths.above(z)


def stagewise_p_value(test: SequentialTest, looks: Looks, z: Floats) -> Floats:
    if test.sides == 1:
        return more_extreme(test, looks, z, np.zeros_like(z))
    # The bounds are symmetric, so harm is as extreme as the same z for benefit.
    return np.minimum(2 * more_extreme(test, looks, np.abs(z), np.zeros_like(z)), 1)


def stagewise_gap(test: SequentialTest, looks: Looks, z: Floats, probit: float) -> Floats:
    """z less the expected Z at which a more extreme result has probability Φ(-probit).

    At a first look this is `probit` itself, as in a trial with no interim looks.
    """
    if looks.time.shape[1] == 1:
        return np.full_like(z, probit)
    goal = ndtr(-probit)
    low, high = np.minimum(z, 0) - 40, np.maximum(z, 0) + 40
    mean = z - probit
    active = np.arange(len(z))
    for _ in range(60):
        part, at = select(looks, active), mean[active]
        here, nearby = (more_extreme(test, part, z[active], at + shift) for shift in (0, 1e-3))
        low[active] = np.where(here < goal, at, low[active])
        high[active] = np.where(here < goal, high[active], at)
        with np.errstate(all="ignore"):
            step = 1e-3 * (-probit - ndtri(here)) / (ndtri(nearby) - ndtri(here))
        inside = (at + step >= low[active]) & (at + step <= high[active])
        mean[active] = np.where(inside, at + step, (low[active] + high[active]) / 2)
        active = active[np.abs(mean[active] - at) > 1e-5]
        if not active.size:
            break
    return z - mean


def conditional_power(
    test: SequentialTest, looks: Looks, current: int, z: Floats, drift: Floats
) -> Floats:
    """The chance of crossing for efficacy at a look after `current`, given z there."""
    information = looks.information.T
    # What is gained from now on is itself a trial; each bound is moved onto its z scale.
    gained = np.maximum(information[current + 1 :] - information[current], 1e-9)
    score = z * np.sqrt(information[current])
    paths, chance = Paths.first(gained[0], drift), np.zeros_like(z)
    for step, k in enumerate(range(current + 1, len(information))):
        scale, shift = np.sqrt(information[k] / gained[step]), score / np.sqrt(gained[step])
        chance += paths.above(looks.efficacy[:, k] * scale - shift)
        if step + 1 < len(gained):
            region = test.region(looks.efficacy[:, k], looks.futility[:, k])
            moved = [(low * scale - shift, high * scale - shift) for low, high in region]
            paths = paths.onward(moved, gained[step + 1])
    return np.minimum(chance, 1)
