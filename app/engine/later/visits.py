"""The stand-in for an onset that shows only on testing."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.engine.estimation import Estimation
from app.engine.later.drawn import Drawn
from app.engine.later.stand_ins import features_of, response_rate, with_cells
from app.stats.arrays import Bools, Floats, Ints, quotient
from app.stats.models.auxiliary import fit_held_out


@dataclass(frozen=True)
class Testing:
    """The days free of onset, from tests on drawn days (vdL 18.6 and 18.7).

    In each period, a patient still free of it adds Σ_w s(w) + (1{test negative} - s(w_i)) / q(w_i)
    windows, where s(w) predicts a negative test in window w and q is the chance of that window.
    """

    plain: Estimation
    drawn: Drawn

    def tested(self, draw: int) -> Bools:
        return np.asarray(
            self.plain.sample.included & ~np.isnan(self.drawn.positive[:, : draw + 1]).any(axis=1)
        )

    @cached_property
    def periods(self) -> list[tuple[Floats, Floats]]:
        """For each, Σ_w s(w) and the residual of the test."""
        sample, windows = self.plain.sample, self.plain.outcome.visits.windows
        shared, found = features_of(self.plain, with_interim=False), []
        for draw, window in enumerate(self.drawn.option.swapaxes(0, 1)):
            tested, negative = self.tested(draw), (self.drawn.positive[:, draw] == 0).astype(float)

            def at(window: Ints) -> Floats:
                trend = sample.given * (2 * window / (windows - 1) - 1)[:, None]
                return with_cells(
                    np.concatenate([shared, trend], axis=1),
                    sample.arm * windows + window,
                    sample.arms * windows,
                )

            fit = fit_held_out(at(np.maximum(window, 0)), negative, tested.astype(float))
            free = np.stack(
                [np.clip(fit.predict(at(0 * window + w)), 0, 1) for w in range(windows)]
            )
            own = np.take_along_axis(free, np.maximum(window, 0)[None], axis=0)[0]
            found.append((free.sum(axis=0), (negative - own) * tested))
        return found

    def estimation(self) -> Estimation:
        """A patient without a first test is missing. Later tests are missing at random by arm."""
        sample = self.plain.sample
        standing, total = self.tested(0).astype(float), np.zeros(sample.arm.shape)
        for draw, (predicted, residuals) in enumerate(self.periods):
            rate = response_rate(self.tested(draw), standing > 0, sample.arm, sample.arms)
            total += standing * (
                predicted + quotient(residuals, rate * self.drawn.probability[:, draw])
            )
            standing = quotient(
                standing * self.tested(draw) * (self.drawn.positive[:, draw] == 0), rate
            )
        days, weight = (
            total * self.plain.outcome.window_days,
            self.drawn.first_weight * self.tested(0),
        )
        return replace(self.plain, sample=replace(sample, outcome=days, weight=weight))
