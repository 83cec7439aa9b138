"""Points spread more evenly than random ones, for averages that must repeat exactly."""

from functools import cache
from itertools import count, islice
from math import isqrt

import numpy as np

from app.stats.arrays import Floats


@cache
def _prime(position: int) -> int:
    primes = (n for n in count(2) if all(n % factor for factor in range(2, isqrt(n) + 1)))
    return next(islice(primes, position, None))


def lattice(points: int, axis: int) -> Floats:
    """One coordinate of Richtmyer's sequence, the fractional parts of i √prime, inside (0, 1)."""
    multiples = np.arange(1, points + 1) * (np.sqrt(_prime(axis)) % 1)
    return np.asarray(np.clip(multiples - np.floor(multiples), 1e-12, 1 - 1e-12))
