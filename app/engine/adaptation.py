"""Moves the design in force toward its target, within the protocol's limits."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from app.engine.cohort import Cohort
from app.engine.policy import Policy, ratio_coefficients
from app.engine.targets import Target
from app.protocol import Protocol
from app.stats.arrays import normalized, quotient, sums_by
from app.stats.designs.limits import catching_up, floored, stepped


def accrued(protocol: Protocol, policy: Policy, cohort: Cohort) -> Policy:
    """Add the patients whom this design has served to the expected counts."""
    if not protocol.allocation.catch_up:
        return policy
    enrolled = sums_by(cohort.stratum, len(cohort.strata), np.ones(cohort.stratum.shape))
    served = np.maximum(enrolled - policy.expected.sum(axis=-1), 0)
    return replace(policy, expected=policy.expected + policy.table * served[..., None])


def _neyman(protocol: Protocol, policy: Policy, target: Target, cohort: Cohort) -> Policy:
    allocation, table = protocol.allocation, target.table
    if allocation.catch_up:
        upcoming = protocol.analyze_every * normalized(policy.expected.sum(axis=-1))[..., None]
        owed = catching_up(table, policy.expected * policy.is_open, upcoming)
        table = np.where(
            target.ready, floored(owed, protocol.min_probability, policy.is_open), table
        )
    if allocation.max_step:
        table = stepped(policy.table, table, allocation.max_step)
    return replace(policy, table=table)


def _cara(protocol: Protocol, policy: Policy, target: Target, cohort: Cohort) -> Policy:
    """A limited step is judged at the covariates of the patients enrolled so far."""
    goal, limit = target.coefficients, protocol.allocation.max_step
    if not limit:
        return replace(policy, coefficients=goal)
    start = (
        ratio_coefficients(protocol, goal.shape)
        if policy.coefficients is None
        else policy.coefficients
    )
    before, length = policy.probabilities(protocol, cohort), np.ones(len(goal))
    for _ in range(100):
        moved = replace(policy, coefficients=start + length[:, None, None] * (goal - start))
        change = np.abs(moved.probabilities(protocol, cohort) - before).max(axis=(1, 2))
        if (change <= limit).all():
            return moved
        length *= np.where(change > limit, 0.95 * quotient(limit, change), 1)
    return policy


_METHODS: dict[str, Callable[[Protocol, Policy, Target, Cohort], Policy]] = {
    "neyman": _neyman,
    "cara": _cara,
}


def adapted(protocol: Protocol, policy: Policy, target: Target, cohort: Cohort) -> Policy:
    method = protocol.allocation.method
    if method not in _METHODS:
        return policy
    return _METHODS[method](protocol, replace(policy, method=method), target, cohort)
