"""Stand-ins for an outcome that a later draw left partly unseen.

Each is a prediction plus the residual over the known probability of seeing it, and so has the
outcome's mean however wrong the prediction is.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from app.engine.columns import layout_of
from app.engine.estimation import Estimation
from app.engine.later.drawn import Drawn
from app.engine.later.points import DrawPoint
from app.protocol.regimens import Regimen
from app.protocol.terms import Term, parse_term
from app.stats.arrays import Bools, Floats, Ints, quotient, sums_by
from app.stats.models.auxiliary import HeldOut, fit_held_out


def _features(plain: Estimation, with_interim: bool) -> Floats:
    """The model's terms and the interim measurements, each also by arm: (R, q, n)."""
    protocol = plain.protocol
    names = (*protocol.model_covariates(plain.outcome), *(protocol.interim if with_interim else ()))
    terms = (*map(parse_term, plain.outcome.model.terms), *map(Term.of, names))
    layout = layout_of(protocol, plain.cohort, terms, every_level=True)
    shared = layout.basis(plain.cohort).features
    return np.concatenate(
        [shared, *(shared * one[:, None] for one in plain.sample.given.swapaxes(0, 1))], axis=1
    )


def _with_cells(features: Floats, cell: Ints, cells: int) -> Floats:
    return np.concatenate([features, cell[:, None] == np.arange(cells)[:, None]], axis=1)


def _response_rate(answered: Bools, asked: Bools, group: Ints, groups: int) -> Floats:
    """Each patient's group's share of those asked who answered."""
    rates = quotient(sums_by(group, groups, answered), sums_by(group, groups, asked))
    return np.take_along_axis(rates, group, axis=1)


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
        features = _features(self.plain, with_interim=True)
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
        chance = drawn.probability[:, 0] * _response_rate(
            self.measured, ordered, drawn.history, histories
        )
        weight = drawn.first_weight * (sample.included & (drawn.option[:, 0] >= 0))
        values = self._prediction + quotient(self.residuals, chance)
        return replace(
            plain,
            sample=replace(sample, outcome=values, weight=weight),
            counted=sample.restricted(ordered),
        )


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
        shared, found = _features(self.plain, with_interim=False), []
        for draw, window in enumerate(self.drawn.option.swapaxes(0, 1)):
            tested, negative = self.tested(draw), (self.drawn.positive[:, draw] == 0).astype(float)

            def at(window: Ints) -> Floats:
                trend = sample.given * (2 * window / (windows - 1) - 1)[:, None]
                return _with_cells(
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
            rate = _response_rate(self.tested(draw), standing > 0, sample.arm, sample.arms)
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
        return _features(self.plain, with_interim=True)

    def _at(self, option: Ints) -> Floats:
        options, sample = len(self._point.options(0)), self.plain.sample
        choices = self._point.choices.max() + 1
        cell = (sample.arm * choices + self._choice) * options + option
        return _with_cells(self._shared, cell, sample.arms * choices * options)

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
