"""The stand-in for an outcome that is measured in some patients only (vdL 18.3)."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.engine.estimation import Estimation
from app.engine.later.drawn import Drawn
from app.engine.later.points import DrawPoint
from app.engine.later.stand_ins import features_of, response_rate
from app.stats.arrays import Bools, Floats, quotient
from app.stats.models.auxiliary import fit_held_out


@dataclass(frozen=True)
class Subsample:
    """Y* = m + Δ / π · (Y - m), where m uses the arm, the covariates and any cheap measurement."""

    plain: Estimation
    drawn: Drawn

    @cached_property
    def measured(self) -> Bools:
        """An outcome that the draw did not order is not used: the site chose whom to measure."""
        return np.asarray(self.plain.sample.observed & (self.drawn.option[:, 0] == 1))

    @cached_property
    def _prediction(self) -> Floats:
        features = features_of(self.plain, with_interim=True)
        weight = self.measured / self.drawn.probability[:, 0]
        return fit_held_out(features, self.plain.sample.outcome, weight).predict(features)

    @cached_property
    def residuals(self) -> Floats:
        return (self.plain.sample.outcome - self._prediction) * self.measured

    def estimation(self) -> Estimation:
        """Those ordered and not measured are missing at random within their history."""
        plain, drawn, sample = self.plain, self.drawn, self.plain.sample
        ordered = sample.included & (drawn.option[:, 0] == 1)
        histories = len(DrawPoint(plain.protocol).histories)
        chance = drawn.probability[:, 0] * response_rate(
            self.measured, ordered, drawn.history, histories
        )
        weight = drawn.first_weight * (sample.included & (drawn.option[:, 0] >= 0))
        values = self._prediction + quotient(self.residuals, chance)
        return replace(
            plain,
            sample=replace(sample, outcome=values, weight=weight),
            counted=sample.restricted(ordered),
        )
