"""The evidence on which a safety rule closes an arm (vdL 2.3)."""

from collections.abc import Callable

import numpy as np

from app.stats.arrays import Floats, quotient
from app.stats.sample import Sample


def excess_z(
    sample: Sample, limit: float, versus_control: bool, variance_at: Callable[[Floats], Floats]
) -> Floats:
    """How many standard errors each treatment arm's plain mean lies above the limit: (R, K - 1).

    A Wald test fails just when it is needed: ten events in ten patients have no variance. So each
    arm's variance is at least `variance_at` its mean under the limit, as in a score test.
    """
    means, share = sample.arm_means, sample.arm_weight
    share = quotient(share, share.sum(axis=2, keepdims=True))
    precision = np.vecdot(share, share)
    observed = np.vecdot(share**2, (sample.outcome[:, None] - means[..., None]) ** 2)
    observed *= quotient(1, 1 - precision)

    def variance(arms: slice, mean: Floats) -> Floats:
        return np.asarray(np.maximum(observed[:, arms], variance_at(mean) * precision[:, arms]))

    if not versus_control:
        spread = variance(np.s_[1:], np.array(limit))
        return quotient(means[:, 1:] - limit, np.sqrt(spread))
    middle = (means[:, 1:] + means[:, :1]) / 2
    spread = variance(np.s_[1:], middle + limit / 2) + variance(np.s_[:1], middle - limit / 2)
    return quotient(means[:, 1:] - means[:, :1] - limit, np.sqrt(spread))
