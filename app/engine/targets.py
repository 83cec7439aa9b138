"""The design that the data call for, before any limit on how fast a trial may move to it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.engine.estimation import Estimation
from app.engine.policy import cara_layout, ratio_coefficients
from app.protocol import Protocol
from app.stats.arrays import Bools, Floats, normalized, quotient, sums_by
from app.stats.designs import cara
from app.stats.designs.limits import floored
from app.stats.designs.neyman import arm_multipliers, cell_deviations, shrunk
from app.stats.designs.objectives import SLOPES, Outlook
from app.stats.estimators.pivot import two_sided_quantile
from app.stats.models.fit import Cells

PATIENTS_PER_ARM = 100
PRIOR_OUTCOMES, PRIOR_EVENTS = 2, 30
"""With events, an arm's spread follows its mean. Starving an arm that is low by chance would keep
its estimate low and its standard error small, which inflates the type I error."""


@dataclass(frozen=True)
class Noise:
    """How much one outcome's residuals in each arm add to the variance of its effects."""

    estimation: Estimation

    @cached_property
    def cells(self) -> Cells:
        return self.estimation.fit.cells()

    @cached_property
    def evidence(self) -> Floats:
        """What a cell's spread is known from: outcomes, or events when those are fewer."""
        kind, sample, outcomes = (
            self.estimation.outcome.type,
            self.estimation.sample,
            self.cells.outcomes,
        )
        if kind == "continuous":
            return outcomes
        events = sample.cell_sums(sample.observed & (sample.outcome > 0))
        return np.minimum(events, outcomes - events) if kind == "binary" else events

    @property
    def prior(self) -> float:
        stated = self.estimation.protocol.allocation.shrinkage
        usual = PRIOR_OUTCOMES if self.estimation.outcome.type == "continuous" else PRIOR_EVENTS
        return usual if stated is None else stated

    @cached_property
    def means(self) -> Floats:
        """The arms' plain means, drawn together while events are few: (R, K)."""
        sample, prior = self.estimation.sample, self.prior
        return shrunk(sample.arm_means, self.evidence.sum(axis=1), prior, sample.arm_counts > 0)

    @cached_property
    def slopes(self) -> Floats:
        """The contrast's absolute derivative in each arm's mean: (R, K)."""
        sample = self.estimation.sample
        if self.estimation.outcome.contrast == "difference":
            return np.ones((len(sample.arm), sample.arms))
        with np.errstate(divide="ignore"):
            slopes = np.abs(self.estimation.contrast.derivative(self.means))
        return np.where(np.isfinite(slopes).all(axis=1, keepdims=True), slopes, 1)

    @cached_property
    def deviations(self) -> Floats:
        """sigma(a, v) on the contrast's scale: (R, S, K)."""
        own = cell_deviations(self.cells)
        return shrunk(own, self.evidence, self.prior, self.cells.outcomes > 0) * self.slopes[:, None]

    @cached_property
    def outlook(self) -> Outlook:
        sample = self.estimation.sample
        return Outlook(
            self.deviations, normalized(sums_by(sample.stratum, sample.strata, sample.included))
        )

    def costs(self) -> Floats:
        """1{A_i = a} (Y_i - Q)² / g_i on the contrast's scale: (R, K, n)."""
        fit = self.estimation.fit
        return fit.sample.arm_weight * (fit.residuals[:, None] * self.slopes[..., None]) ** 2


@dataclass(frozen=True)
class Target:
    protocol: Protocol
    noises: tuple[Noise, ...]
    """The primary outcome's first."""
    is_open: Bools
    """(R, S, K)."""

    @cached_property
    def _ratio(self) -> Floats:
        return normalized(np.array(self.protocol.shares) * self.is_open)

    @cached_property
    def _open_somewhere(self) -> Bools:
        return np.asarray(self.is_open.any(axis=1))

    @cached_property
    def _importance(self) -> list[tuple[Noise, Floats]]:
        """The criterion is Σ w² Var(effect), over these outcomes with these w (R, K - 1)."""
        protocol, allocation, primary = self.protocol, self.protocol.allocation, self.noises[0]
        stated = [allocation.weights.get(arm, 1) for arm in protocol.arm_names[1:]]
        weights = np.array(stated, dtype=float) * self._open_somewhere[:, 1:]
        if allocation.objective == "variance":
            return [(primary, weights)]
        if allocation.objective == "influence":
            # Each outcome counts by its variance under the arms' ratio, so units do not matter.
            ratio = np.array(protocol.shares)
            scales = (
                one.outlook.variances(ratio).mean(axis=1, keepdims=True) for one in self.noises
            )
            return [
                (noise, quotient(weights, np.sqrt(scale)))
                for noise, scale in zip(self.noises, scales, strict=True)
            ]
        contrast = primary.estimation.contrast
        gain = contrast.between(primary.means) - contrast.to_working_scale(
            np.array(protocol.null_value)
        )
        size = allocation.objective_patients or PATIENTS_PER_ARM * len(protocol.arms)
        reach = np.nan_to_num(gain) * protocol.primary.direction * np.sqrt(size)
        critical = two_sided_quantile(protocol.inference.confidence)
        slope, floor = SLOPES[allocation.objective], protocol.min_probability
        return [(primary, primary.outlook.importance(slope, reach, weights, critical, floor))]

    def _enough(self, outcomes: Floats, is_open: Bools) -> Bools:
        least = self.protocol.allocation.min_outcomes_per_cell
        return np.asarray(((outcomes >= least) | ~is_open).all(axis=-1, keepdims=True))

    @cached_property
    def ready(self) -> Bools:
        """Strata in which each open arm has enough outcomes to adapt on: (R, S, 1)."""
        return self._enough(self.noises[0].cells.outcomes, self.is_open)

    @cached_property
    def table(self) -> Floats:
        """Neyman's allocation: (R, S, K)."""
        squares = sum(
            (noise.deviations * arm_multipliers(weights[:, None] * self.is_open[..., 1:])) ** 2
            for noise, weights in self._importance
        )
        spread = np.sqrt(squares)
        best = floored(spread, self.protocol.min_probability, self.is_open)
        return np.where(self.ready & spread.any(axis=-1, keepdims=True), best, self._ratio)

    @cached_property
    def coefficients(self) -> Floats:
        """Of the cara design; those of the ratio until there are enough outcomes: (R, K, q)."""
        allocation, estimation = self.protocol.allocation, self.noises[0].estimation
        sample, cohort = estimation.sample, estimation.cohort
        features = cara_layout(self.protocol, cohort).basis(cohort).features
        cost = sum(
            noise.costs() * arm_multipliers(weights)[..., None] ** 2
            for noise, weights in self._importance
        )
        outcomes = np.maximum(sample.arm_counts.sum(axis=1), 1)
        # The prior counts in events, so it weighs more when events are rare.
        per_event = outcomes / np.maximum(self.noises[0].evidence.sum(axis=(1, 2)), 1)
        prior = self.noises[0].prior * features.shape[1] * per_event / sample.arms
        steady = cara.steadied(np.asarray(cost), sample.included, prior)
        penalty = allocation.penalty / np.sqrt(outcomes)
        fitted = cara.fit_design(features, steady, sample.included, penalty)
        ready = self._enough(sample.arm_counts.astype(float), self._open_somewhere)
        return np.where(ready[..., None], fitted, ratio_coefficients(self.protocol, fitted.shape))
