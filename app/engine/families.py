"""Effects that are judged together: all arms and outcomes, or one outcome's subgroups."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.estimation import Estimation
from app.protocol.outcomes import Outcome
from app.stats.arrays import Floats
from app.stats.estimators.contrasts import CONTRASTS
from app.stats.estimators.estimates import joined
from app.stats.estimators.posterior import NormalMixture
from app.stats.estimators.simultaneous import LargestZ


@dataclass(frozen=True)
class Subgroup:
    covariate: str
    level: str
    estimation: Estimation


def subgroups_of(estimation: Estimation, names: Sequence[str]) -> list[Subgroup]:
    """The estimator is run afresh on the patients of each level of these categories."""
    return [
        Subgroup(name, level, estimation.within(estimation.cohort.category(name).codes == code))
        for name in names
        for code, level in enumerate(estimation.cohort.category(name).levels)
    ]


@dataclass(frozen=True)
class Family:
    members: Sequence[Estimation]

    @property
    def size(self) -> int:
        return sum(len(member.protocol.regimens) - 1 for member in self.members)

    @cached_property
    def law(self) -> LargestZ:
        known = np.hstack([np.isfinite(member.pivot.se) for member in self.members])
        correlation = joined([member.effects for member in self.members]).correlation
        return LargestZ(np.where(known[:, None] & known[..., None], correlation, 0))


def posterior_of(outcome: Outcome, estimate: Floats, se: Floats) -> NormalMixture:
    """On the working scale."""
    weights, means, deviations = np.array(
        [(one.weight, one.mean, one.sd) for one in outcome.prior]
    ).T
    prior = NormalMixture(weights, CONTRASTS[outcome.contrast].to_working_scale(means), deviations)
    return prior.updated(estimate, se)
