"""Turns a uniform number into a choice."""

import numpy as np

from app.stats.arrays import Floats, Ints


def choose(probabilities: Floats, uniform: Floats) -> Ints:
    """The first option whose cumulative probability exceeds `uniform`, which lies in [0, 1).

    Options lie along the last axis. One with probability zero is never chosen.
    """
    cumulative = [probabilities[..., 0]]
    for option in range(1, probabilities.shape[-1]):
        cumulative.append(cumulative[-1] + probabilities[..., option])
    # Scaling by the total keeps a rounding error from reaching a closed last option.
    point = uniform * cumulative[-1]
    chosen = np.zeros(point.shape, dtype=np.int64)
    for bound in cumulative[:-1]:
        chosen += point >= bound
    return chosen
