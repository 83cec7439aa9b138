"""From one outcome's data to its arm means and effects. Each step runs when first asked for."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from app.engine.effects import Effects
from app.engine.working_models import Rung, evidence
from app.stats.arrays import Bools, Floats
from app.stats.estimators.estimates import Estimates, joined
from app.stats.estimators.missing import Observation, fit_observation
from app.stats.estimators.pairs import MatchedSets
from app.stats.estimators.pivot import Pivot
from app.stats.estimators.tmle import arm_means
from app.stats.models.fallback import FallbackFit, fit_with_fallback
from app.stats.models.fit import Newest
from app.stats.sample import Sample

NO_SPREAD = 1e-7
"""A standard error below this share of the outcome's range is an exact fit's rounding error."""


@dataclass(frozen=True)
class Estimation(Effects):
    """Each treatment arm against the control."""

    offered: Bools | None
    sets: MatchedSets | None
    models: tuple[Rung, ...]
    observation_models: tuple[Rung, ...]
    reference: Callable[[], Floats]
    """Gives g_ref (R, S, K)."""
    newest: Newest
    previous: FallbackFit | None = field(default=None, repr=False)

    def within(self, patients: Bools) -> "Estimation":
        return replace(self, sample=self.sample.restricted(patients), previous=None)

    def unadjusted(self) -> "Estimation":
        """The arms' plain means, or Kaplan-Meier's, among those with an outcome, weighted by
        1/g_i."""
        return replace(self.within(self.sample.observed), models=self.models[-1:])

    @property
    def _small_sample(self) -> bool:
        return self.protocol.inference.variance == "small_sample"

    def _chance_of_being_seen(self, sample: Sample) -> Observation | None:
        return fit_observation(
            [rung.candidate(self.cohort) for rung in self.observation_models], sample
        )

    @cached_property
    def observation(self) -> Observation | None:
        """Of having an outcome, among those who were randomized."""
        randomized = self.sample.restricted(self.sets.matched) if self.sets else self.sample
        return self._chance_of_being_seen(randomized)

    @cached_property
    def _observations(self) -> list[Observation]:
        """Finding a match comes before the arm is drawn, so its chance cannot depend on the arm."""
        stages, sample = [self.observation], self.sample
        if self.sets:
            matched = (self.sets.matched & sample.included).astype(float)
            stages.append(
                self._chance_of_being_seen(replace(sample, arm=0 * sample.arm, weight=matched))
            )
        return [stage for stage in stages if stage]

    @cached_property
    def fit(self) -> FallbackFit:
        sample = self.sample
        for observation in self._observations:
            sample = observation.reweighted(sample)
        candidates = [rung.candidate(self.cohort) for rung in self.models]
        support = evidence(self.outcome, sample)
        return fit_with_fallback(candidates, sample, support, self.reference(), self.previous)

    @cached_property
    def _all_means(self) -> Estimates:
        means, sampling = arm_means(self.fit, self.newest, self._small_sample)
        for observation in self._observations:
            means = observation.corrected(means)
        if self.sets:
            means = self.sets.collapsed(means, sampling)
        return self._on_the_edge(means) if self.outcome.type in ("binary", "count") else means

    def _on_the_edge(self, means: Estimates) -> Estimates:
        """A fit only approaches the edge of the range; an arm without events lies on it."""
        plain = self.sample.arm_means
        edge = (plain == 0) | ((plain >= 1 - 1e-12) & self.outcome.is_proportion)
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

    def compared(self, by_arm: Callable[[Sample], object]) -> Floats:
        quantities = (np.asarray(by_arm(one.sample), dtype=float) for one in self.comparisons)
        return np.stack([one[:, [0, arm]] for arm, one in enumerate(quantities, 1)]).T

    def under(self, means: Callable[[int], Floats]) -> Floats:
        arms = range(1, self.sample.arms)
        return np.stack([self.contrast.between(means(arm))[:, arm - 1] for arm in arms], axis=1)

    @cached_property
    def pivot(self) -> Pivot:
        return self.pivot_of(self.effects, self.compared(lambda one: one.arm_counts))

    def pivot_of(self, effects: Estimates, outcomes: Floats, size: Floats | float = 1) -> Pivot:
        """For effects that rest on arms with so many outcomes (arms, R, m), and whose weights on
        the arms' means are of this size."""
        sample, outcome = self.sample, self.outcome
        scale = np.ones((len(sample.arm), 1))
        if outcome.contrast == "difference" and outcome.type != "time_to_event":
            centre = (sample.outcome * sample.observed).sum(axis=1, keepdims=True)
            centre /= np.maximum(sample.arm_counts.sum(axis=1, keepdims=True), 1)
            spread = np.ptp(np.where(sample.observed, sample.outcome, centre), 1, keepdims=True)
            scale = np.where(spread > 1e-12 * np.abs(centre), spread, np.inf)
        known = (outcomes.min(axis=0) >= 2) & (effects.se > NO_SPREAD * scale * size)
        se, level = np.where(known, effects.se, np.nan), np.zeros(known.shape)
        if not self._small_sample:
            return Pivot(effects.value, se, level)
        if self.sets:
            freedom = self.sets.freedom(sample.observed)
            return Pivot(
                effects.value, np.where(freedom > 0, se, np.nan), level, np.maximum(freedom, 1)
            )
        # Hall's correction helps a difference of continuous means, and harms counts.
        skewed = outcome.type == "continuous" and outcome.contrast == "difference"
        return Pivot(effects.value, se, effects.skewness if skewed else level)
