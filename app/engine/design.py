"""The design of a live trial, in the form in which it is stored: plain data."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product

import numpy as np

from app.engine.cohort import Cohort, cohort_of
from app.engine.columns import Column
from app.engine.later.points import DrawPoint, draw_point
from app.engine.policy import Policy, cara_layout, ratio_coefficients
from app.engine.results import Result
from app.protocol import Protocol
from app.protocol.allocation import Method
from app.protocol.covariates import SITE, Value
from app.protocol.trial import Stratum
from app.stats.arrays import Bools, Floats, normalized

DIGITS = 12
"""Stored probabilities are rounded, so that a design which has not changed compares as equal."""


class StratumDesign(Result):
    stratum: dict[str, str]
    probabilities: dict[str, float]


class ExpectedCounts(Result):
    stratum: dict[str, str]
    counts: dict[str, float]


class Coefficient(Result):
    column: Column
    """A product of covariates, each with a power, a level, or null for "is blank"."""
    arms: dict[str, float]
    """What one unit of the column adds to each arm's log odds against the control."""


class LaterDesign(Result):
    draw: str
    history: dict[str, str]
    """The first arm, if the draw depends on it, and levels of categories."""
    probabilities: dict[str, float]
    """By second arm, grade, or window of days."""


class Closure(Result):
    arm: str
    subgroup: dict[str, str]


class Design(Result):
    version: int
    method: Method
    strata: tuple[StratumDesign, ...] = ()
    """Strata that have left the arms' ratio."""
    coefficients: tuple[Coefficient, ...] = ()
    """Of a fitted cara design."""
    expected: tuple[ExpectedCounts, ...] = ()
    """What a design that catches up has allotted so far."""
    later: tuple[LaterDesign, ...] = ()
    """Histories whose later draw has left the protocol's first design."""
    closed_arms: tuple[str, ...] = ()
    closed_in_subgroups: tuple[Closure, ...] = ()
    fixed: tuple[StratumDesign, ...] = ()
    """The committee's probabilities, each for the strata that have its levels. The last wins."""

    @property
    def set_by_committee(self) -> bool:
        return bool(self.fixed)

    def closed_in(self, stratum: Mapping[str, str]) -> frozenset[str]:
        local = (one.arm for one in self.closed_in_subgroups if _within(stratum, one.subgroup))
        return frozenset((*self.closed_arms, *local))

    def fixed_in(self, stratum: Mapping[str, str]) -> StratumDesign | None:
        return next((one for one in reversed(self.fixed) if _within(stratum, one.stratum)), None)

    def followed_by(self, **changes: object) -> "Design":
        return self.model_copy(update={**changes, "version": self.version + 1})


def _within(stratum: Mapping[str, str], subgroup: Mapping[str, str]) -> bool:
    return subgroup.items() <= stratum.items()


def initial_design(protocol: Protocol) -> Design:
    return Design(version=1, method=protocol.allocation.first_method)


def named(protocol: Protocol, stratum: Stratum) -> dict[str, str]:
    return dict(zip(protocol.strata, stratum, strict=True))


def _key(protocol: Protocol, stratum: Mapping[str, str]) -> Stratum:
    return tuple(stratum.get(name, "") for name in protocol.strata)


def _by_arm(protocol: Protocol, values: Iterable[float]) -> dict[str, float]:
    return dict(zip(protocol.arm_names, map(float, values), strict=True))


def _row(protocol: Protocol, values: Mapping[str, float]) -> list[float]:
    return [values.get(arm, 0.0) for arm in protocol.arm_names]


def _table_policy(protocol: Protocol, design: Design, strata: tuple[Stratum, ...]) -> Policy:
    policy = Policy.initial(protocol, 1, len(strata))
    position = {stratum: index for index, stratum in enumerate(strata)}
    for array, rows in (
        (policy.table, ((one.stratum, one.probabilities) for one in design.strata)),
        (policy.expected, ((one.stratum, one.counts) for one in design.expected)),
    ):
        for stratum, values in rows:
            if (index := position.get(_key(protocol, stratum))) is not None:
                array[0, index] = _row(protocol, values)
    closures = (design.closed_in(named(protocol, stratum)) for stratum in strata)
    is_open = np.array([[[arm not in closed for arm in protocol.arm_names] for closed in closures]])
    return Policy(design.method, normalized(policy.table * is_open), is_open, policy.expected)


def policy_of(protocol: Protocol, design: Design, cohort: Cohort) -> Policy:
    """For the cohort's strata, leaving aside what the committee has fixed."""
    policy = _table_policy(protocol, design, cohort.strata)
    if point := draw_point(protocol):
        policy = replace(policy, later=later_table(point, design)[None])
    if not design.coefficients:
        return policy
    stored = {one.column: one.arms for one in design.coefficients}
    columns = cara_layout(protocol, cohort).columns
    coefficients = np.array([_row(protocol, stored.get(column, {})) for column in columns]).T
    return replace(policy, coefficients=coefficients[None])


def stored(protocol: Protocol, design: Design, policy: Policy, cohort: Cohort) -> Design:
    """`design` with the policy's numbers, under the same version."""
    names = [named(protocol, stratum) for stratum in cohort.strata]
    ratio = normalized(np.array(protocol.shares) * policy.is_open[0])
    strata = tuple(
        StratumDesign(stratum=name, probabilities=_by_arm(protocol, row.round(DIGITS)))
        for name, row, plain in zip(names, policy.table[0], ratio, strict=True)
        if not np.allclose(row, plain, rtol=0, atol=10.0**-DIGITS)
    )
    expected = tuple(
        ExpectedCounts(stratum=name, counts=_by_arm(protocol, row.round(9)))
        for name, row in zip(names, policy.expected[0], strict=True)
        if row.any()
    )
    changes = {"strata": strata, "expected": expected, "method": policy.method}
    coefficients = _coefficients(protocol, policy.coefficients, cohort)
    point, later = draw_point(protocol), []
    if point and policy.later is not None:
        moved = np.abs(policy.later[0] - point.initial).max(axis=-1) > 10.0**-DIGITS
        later = _later_rows(point, policy.later[0].round(DIGITS), moved)
    return design.model_copy(
        update={**changes, "coefficients": coefficients, "later": tuple(later)}
    )


def later_table(point: DrawPoint, design: Design) -> Floats:
    """(D, H, O)."""
    table = np.tile(point.initial, (len(point.names), 1, 1))
    for row in design.later:
        draw = point.names.index(row.draw)
        chances = [row.probabilities.get(option, 0) for option in point.options(draw)]
        table[draw, point.position(row.history)] = chances
    return table


def _later_rows(point: DrawPoint, table: Floats, wanted: Bools) -> list[LaterDesign]:
    return [
        LaterDesign(
            draw=point.names[draw],
            history=point.histories[history],
            probabilities={
                option: chance
                for option, chance in zip(
                    point.options(draw), table[draw, history].tolist(), strict=True
                )
                if chance
            },
        )
        for draw, history in np.argwhere(wanted).tolist()
    ]


def list_later(protocol: Protocol, design: Design) -> list[LaterDesign]:
    """The probabilities of each later draw, for each history that has one."""
    if (point := draw_point(protocol)) is None:
        return []
    table = later_table(point, design)
    return _later_rows(point, table, np.asarray(table.any(axis=-1)))


def _coefficients(
    protocol: Protocol, values: Floats | None, cohort: Cohort
) -> tuple[Coefficient, ...]:
    if values is None or np.array_equal(values, ratio_coefficients(protocol, values.shape)):
        return ()
    rows = zip(cara_layout(protocol, cohort).columns, values[0].T, strict=True)
    return tuple(
        Coefficient(column=column, arms=_by_arm(protocol, row))
        for column, row in rows
        if row.any() or not column
    )


def _overruled(
    protocol: Protocol, design: Design, stratum: Stratum, own: Floats
) -> dict[str, float]:
    if fixed := design.fixed_in(named(protocol, stratum)):
        own = normalized(np.array(_row(protocol, fixed.probabilities)) * (own > 0))
    return _by_arm(protocol, own)


def probabilities(
    protocol: Protocol, design: Design, covariates: Mapping[str, Value], site: str | None
) -> dict[str, float]:
    """The probability of each arm for a patient with these checked covariates."""
    stratum = protocol.stratum(covariates, site)
    if design.coefficients:
        cohort = cohort_of(protocol, [covariates], [site])
        own = policy_of(protocol, design, cohort).probabilities(protocol, cohort)
    else:
        own = _table_policy(protocol, design, (stratum,)).table
    return _overruled(protocol, design, stratum, own[0, 0])


def list_strata(protocol: Protocol, design: Design, sites: Iterable[str]) -> list[StratumDesign]:
    """Each stratum's probabilities. Empty for a fitted cara design, where they vary by patient."""
    if design.coefficients:
        return []
    levels = {SITE: tuple(sites)} | {name: one.levels for name, one in protocol.covariates.items()}
    strata = tuple(product(*(levels[name] for name in protocol.strata)))
    if not strata:
        return []
    return [
        StratumDesign(
            stratum=named(protocol, stratum),
            probabilities=_overruled(protocol, design, stratum, row),
        )
        for stratum, row in zip(
            strata, _table_policy(protocol, design, strata).table[0], strict=True
        )
    ]
