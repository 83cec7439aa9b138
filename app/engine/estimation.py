"""From one outcome's data to its arm means and effects. Each step runs when first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from app.engine.cohort import Cohort
from app.engine.working_models import PLAIN_MEANS, Rung, evidence
from app.protocol import Protocol
from app.protocol.outcomes import Outcome
from app.stats.arrays import Bools, Floats
from app.stats.estimators.contrasts import CONTRASTS, Contrast
from app.stats.estimators.estimates import Estimates, joined
from app.stats.estimators.missing import Observation, fit_observation
from app.stats.estimators.pivot import Pivot
from app.stats.estimators.tmle import arm_means
from app.stats.models.fallback import FallbackFit, fit_with_fallback
from app.stats.models.fit import Newest
from app.stats.sample import Sample

NO_SPREAD = 1e-7
"""A standard error below this share of the outcome's range is an exact fit's rounding error."""


@dataclass(frozen=True)
class Estimation:
    protocol: Protocol
    outcome: Outcome
    cohort: Cohort
    sample: Sample
    offered: Bools | None
    models: tuple[Rung, ...]
    observation_models: tuple[Rung, ...]
    reference: Callable[[], Floats]
    """Gives g_ref (R, S, K)."""
    newest: Newest
    previous: FallbackFit | None = field(default=None, repr=False)

    def within(self, patients: Bools) -> "Estimation":
        return replace(self, sample=self.sample.restricted(patients), previous=None)

    def unadjusted(self) -> "Estimation":
        """The arms' means among those with an outcome, weighted by 1 / g_i and nothing else."""
        return replace(self.within(self.sample.observed), models=(PLAIN_MEANS,))

    @property
    def contrast(self) -> Contrast:
        return CONTRASTS[self.outcome.contrast]

    @cached_property
    def observation(self) -> Observation | None:
        candidates = [rung.candidate(self.cohort) for rung in self.observation_models]
        return fit_observation(candidates, self.sample)

    @cached_property
    def fit(self) -> FallbackFit:
        sample = self.observation.reweighted(self.sample) if self.observation else self.sample
        candidates = [rung.candidate(self.cohort) for rung in self.models]
        support = evidence(self.outcome, sample)
        return fit_with_fallback(candidates, sample, support, self.reference(), self.previous)

    @cached_property
    def _all_means(self) -> Estimates:
        small_sample = self.protocol.inference.variance == "small_sample"
        means = arm_means(self.fit, self.newest, small_sample)
        if self.observation:
            means = self.observation.corrected(means)
        if self.outcome.type == "continuous":
            return means
        # A fit only approaches the edge of the range; an arm without events lies on it.
        plain = self.sample.arm_means
        edge = (plain == 0) | ((plain >= 1 - 1e-12) & (self.outcome.type == "binary"))
        edge &= self.sample.arm_counts > 0
        influence = means.influence * ~edge[..., None] if edge.any() else means.influence
        return Estimates(np.where(edge, plain.round(), means.value), influence)

    @cached_property
    def _restricted(self) -> dict[int, "Estimation"]:
        offered = self.offered
        return {
            arm: replace(self.within(offered[:, arm]), offered=None)
            for arm in range(1, self.sample.arms)
            if offered is not None and not offered[:, arm].all()
        }

    @property
    def comparisons(self) -> tuple["Estimation", ...]:
        """For each treatment arm, the estimation on the patients who could have had it."""
        return tuple(self._restricted.get(arm, self) for arm in range(1, self.sample.arms))

    @cached_property
    def means(self) -> Estimates:
        if self.offered is None:
            return self._all_means
        sources = (self, *self.comparisons)
        return joined([source._all_means.column(arm) for arm, source in enumerate(sources)])

    @cached_property
    def _all_effects(self) -> Estimates:
        return self.contrast.of(self._all_means)

    @cached_property
    def effects(self) -> Estimates:
        """On the working scale: (R, K - 1)."""
        if self.offered is None:
            return self._all_effects
        return joined([one._all_effects.column(j) for j, one in enumerate(self.comparisons)])

    def compared(self, by_arm: Callable[[Sample], np.ndarray]) -> Floats:
        """A quantity (R, K) for the control and for the arm of each comparison: (2, R, K - 1)."""
        pairs = [by_arm(one.sample)[:, [0, arm]] for arm, one in enumerate(self.comparisons, 1)]
        return np.stack(pairs).astype(float).T

    @cached_property
    def pivot(self) -> Pivot:
        """Its standard error is NaN where the data cannot give one."""
        effects, sample = self.effects, self.sample
        enough = self.compared(lambda one: one.arm_counts).min(axis=0) >= 2
        scale = 1.0
        if self.outcome.contrast == "difference":
            scale = np.ptp(np.where(sample.observed, sample.outcome, sample.arm_means[:, :1]), 1)
        varied = (NO_SPREAD * scale < effects.se.T) & (scale > 1e-12 * abs(sample.arm_means[:, 0]))
        se = np.where(enough & varied.T, effects.se, np.nan)
        return Pivot(effects.value, se, effects.skewness if self._skewed else np.zeros_like(se))

    @property
    def _skewed(self) -> bool:
        """Whether Hall's correction applies."""
        outcome = self.outcome
        suited = outcome.type == "continuous" and outcome.contrast == "difference"
        return suited and self.protocol.inference.variance == "small_sample"
