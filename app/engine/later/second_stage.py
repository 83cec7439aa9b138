"""The stand-in for the outcome under a rule of a two-stage trial."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.engine.estimation import Estimation
from app.engine.later.drawn import Drawn
from app.engine.later.points import DrawPoint
from app.engine.later.stand_ins import features_of, with_cells
from app.protocol.regimens import Regimen
from app.stats.arrays import Bools, Floats, Ints, quotient
from app.stats.models.auxiliary import HeldOut, fit_held_out


@dataclass(frozen=True)
class SecondStep:
    """The last step of the sequential regression (vdL 18.5); the usual estimator is the first.

    Q2 regresses the outcome on everything known at the second draw. For each rule it is targeted,
    by a shift, until the residuals of those who followed the rule, weighted by 1 / (g1 g2), sum to
    zero. Then Y* = Q2(rule) + 1{followed} / g2 · (Y - Q2).
    """

    plain: Estimation
    drawn: Drawn

    @cached_property
    def _point(self) -> DrawPoint:
        return DrawPoint(self.plain.protocol)

    @cached_property
    def _choice(self) -> Ints:
        """-1 for a patient with no second draw, who follows every rule of the first arm."""
        return np.where(self.drawn.option[:, 0] >= 0, self._point.choices[self.drawn.history], -1)

    @cached_property
    def _shared(self) -> Floats:
        return features_of(self.plain, with_interim=True)

    def _at(self, option: Ints) -> Floats:
        options, sample = len(self._point.options(0)), self.plain.sample
        choices = self._point.choices.max() + 1
        cell = (sample.arm * choices + self._choice) * options + option
        return with_cells(self._shared, cell, sample.arms * choices * options)

    @cached_property
    def redrawn(self) -> Bools:
        return self.plain.sample.observed & (self._choice >= 0)

    @cached_property
    def _fit(self) -> HeldOut:
        return fit_held_out(
            self._at(self.drawn.option[:, 0]), self.plain.sample.outcome, self.redrawn.astype(float)
        )

    @cached_property
    def residuals(self) -> Floats:
        return (
            self.plain.sample.outcome - self._fit.predict(self._at(self.drawn.option[:, 0]))
        ) * self.redrawn

    def estimation(self, rule: Regimen) -> Estimation:
        """Its mean for the rule's first arm is the mean under the rule."""
        plain, sample, options = self.plain, self.plain.sample, self._point.options(0)
        wanted = np.array([*(options.index(one) if one else -1 for one in rule.second), -1])[
            self._choice
        ]
        concerned = (sample.arm == rule.arm) & (self._choice >= 0)
        follows = ~concerned | (self.drawn.option[:, 0] == wanted)
        weight = np.where(concerned, follows / self.drawn.probability[:, 0], 1)
        counted = sample.restricted(follows)
        if plain.outcome.type == "time_to_event":
            # A censored time has no residual to regress, so the weights alone do the work (vdL 20).
            return replace(plain, counted=counted, later_weight=weight)
        prediction = self._fit.predict(self._at(wanted))
        both = sample.weight * weight * concerned
        prediction += quotient(np.vecdot(both, sample.outcome - prediction), both.sum(axis=1))[
            :, None
        ]
        values = np.where(
            concerned, prediction + weight * (sample.outcome - prediction), sample.outcome
        )
        return replace(plain, sample=replace(sample, outcome=values), counted=counted)
