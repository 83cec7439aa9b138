"""The next probabilities of a later draw: those that make the estimates' variance least."""

from dataclasses import dataclass, replace

import numpy as np

from app.engine.estimation import Estimation
from app.engine.later.drawn import Drawn
from app.engine.later.points import DrawPoint
from app.engine.later.second_stage import SecondStep
from app.engine.later.subsample import Subsample
from app.engine.later.visits import Testing
from app.engine.policy import Policy
from app.protocol.later_draws import Subsampling
from app.stats.arrays import Bools, Floats, normalized, quotient, sums_by
from app.stats.designs.budget import grade_chances, outcome_chances
from app.stats.designs.limits import floored
from app.stats.designs.neyman import arm_multipliers

PRIOR = 5
"""Each cell's mean square is drawn toward that of all cells, as if by this many patients."""
LEAST_SHARE = 0.25
"""No second arm or window gets less than this share of an equal chance."""


@dataclass(frozen=True)
class _Learner:
    point: DrawPoint
    plain: Estimation
    estimation: Estimation
    drawn: Drawn

    def mean_squares(self, draw: int, residuals: Floats, seen: Bools) -> tuple[Floats, Floats]:
        """By history and option, with their numbers of patients: (R, H, O)."""
        histories, options = self.point.initial.shape
        cell = self.drawn.history * options + np.maximum(self.drawn.option[:, draw], 0)
        counts, squares = (
            sums_by(cell, histories * options, one) for one in (seen, residuals**2 * seen)
        )
        pooled = quotient(squares.sum(axis=1), counts.sum(axis=1))[:, None]
        shape = (-1, histories, options)
        return ((squares + PRIOR * pooled) / (counts + PRIOR)).reshape(shape), counts.reshape(shape)

    def by_spread(self, draw: int, residuals: Floats, seen: Bools) -> Floats:
        """Neyman's rule within each history, once each option has enough outcomes."""
        squares, counts = self.mean_squares(draw, residuals, seen)
        allowed = self.point.initial > 0
        floor = LEAST_SHARE / allowed.sum(axis=1).max()
        least = self.plain.protocol.allocation.min_outcomes_per_cell
        ready = ((counts >= least) | ~allowed).all(axis=-1, keepdims=True)
        return np.where(ready, floored(np.sqrt(squares), floor, allowed), self.point.initial)

    def second_stage(self) -> list[Floats]:
        step = SecondStep(self.plain, self.drawn)
        if self.plain.outcome.type != "time_to_event":
            return [self.by_spread(0, step.residuals, step.redrawn)]
        # Each patient's residual under the rules that the patient followed.
        own = [
            (one.fit.residuals**2, one.tally.observed & one.sample.given[:, arm])
            for one, arm in self.estimation.sources
        ]
        squares = quotient(
            sum(square * seen for square, seen in own), sum(seen * 1.0 for _, seen in own)
        )
        return [self.by_spread(0, np.sqrt(squares), step.redrawn)]

    def visits(self) -> list[Floats]:
        """The mean squared residual of a test is F (1 - F), so the chance goes as its root."""
        testing = Testing(self.plain, self.drawn)
        return [
            self.by_spread(draw, one, testing.tested(draw))
            for draw, (_, one) in enumerate(testing.periods)
        ]

    def measurement(self, section: Subsampling) -> list[Floats]:
        option, sample, costs = self.drawn.option[:, 0], self.plain.sample, self.point.costs
        made, histories = option >= 0, len(self.point.histories)
        prevalence = normalized(sums_by(self.drawn.history, histories, made))
        # What has been overspent so far is paid back over as many patients again.
        budget = section.budget + quotient(
            ((section.budget - costs[option]) * made).sum(axis=1), made.sum(axis=1)
        )
        reach = self.drawn.first_weight * arm_multipliers(np.ones(sample.arms - 1))[sample.arm]
        if self.plain.protocol.subsamples_outcome:
            subsample = Subsample(self.plain, self.drawn)
            squares, counts = self.mean_squares(0, reach * subsample.residuals, subsample.measured)
            table = outcome_chances(
                np.sqrt(squares[..., 1]), costs[1], prevalence, budget, section.floor
            )
        else:
            squares, counts = self.mean_squares(
                0, reach * self.estimation.fit.residuals, sample.observed & made
            )
            # About the standard error of a cell's mean square, so the design firms up with time.
            noise = squares.mean(axis=(1, 2)) * np.sqrt(2 / (counts.mean(axis=(1, 2)) + PRIOR))
            loss = quotient(squares, noise[:, None, None])
            table = grade_chances(loss, costs, prevalence, budget, section.floor)
        least = self.plain.protocol.allocation.min_outcomes_per_cell * histories
        return [
            np.where((counts.sum(axis=(1, 2)) >= least)[:, None, None], table, self.point.initial)
        ]


def adapted_later(
    policy: Policy, plain: Estimation, estimation: Estimation, drawn: Drawn
) -> Policy:
    """`plain` holds the primary outcome as reported, and `estimation` allows for the draws."""
    protocol = plain.protocol
    if not protocol.later_draws_adapt:
        return policy
    learner = _Learner(DrawPoint(protocol), plain, estimation, drawn)
    if protocol.measurement:
        tables = learner.measurement(protocol.measurement)
    else:
        tables = learner.second_stage() if protocol.second_stage else learner.visits()
    return replace(policy, later=np.stack(tables, axis=1))
