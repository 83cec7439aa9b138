"""A generalised linear working model with its canonical link (RvdL section 3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from app.stats.arrays import Bools, Floats, quotient, select
from app.stats.models.basis import Basis
from app.stats.models.families import BINOMIAL, NORMAL, Family
from app.stats.models.fit import Findings, Fit, reference_weights
from app.stats.models.regression import Regression, times
from app.stats.sample import Sample

MAX_STEPS = 100
MAX_HALVINGS = 40
CONVERGED = 1e-11
"""Newton's decrement, as a share of the outcome's scatter. The last step squares the error."""


@dataclass(frozen=True)
class Likelihood:
    """The weighted log-likelihood of coefficients b (p, 1, R), where η = offset_a + x(a, W)ᵀ b."""

    family: Family
    regression: Regression
    weight: Floats
    offset: Floats
    """The link of each arm's plain mean: (R, K)."""
    scatter: Floats
    """Σ w (Y - mean)² / m', the scale of the log-likelihood: (R,)."""
    stiffness: Floats
    """m' at the pooled mean, which puts the anchor on the likelihood's scale: (R,)."""

    def take(self, runs: Bools) -> "Likelihood":
        basis, sample = select(self.regression.basis, runs), select(self.regression.sample, runs)
        parts = (self.weight, self.offset, self.scatter, self.stiffness)
        return Likelihood(self.family, Regression(basis, sample), *(part[runs] for part in parts))

    @cached_property
    def anchor(self) -> Floats:
        return self.regression.anchor * self.stiffness

    @cached_property
    def given_offset(self) -> Floats:
        return np.take_along_axis(self.offset, self.regression.sample.arm, axis=1)

    def shift(self, coefficients: Floats) -> Floats:
        """x(A, W)ᵀ b where there is an outcome. Elsewhere η need not be in the link's range."""
        return self.regression.predict_given(coefficients) * self.regression.sample.observed

    def value(self, coefficients: Floats, eta: Floats) -> Floats:
        terms = self.regression.sample.outcome * eta - self.family.cumulant(eta)
        penalty = (coefficients * times(self.anchor, coefficients)).sum(axis=(0, 1))
        return np.asarray(np.einsum("rn,rn->r", self.weight, terms) - penalty / 2)

    def inverse_curvature(self, mean: Floats) -> Floats:
        curvature = self.regression.cross_products(self.weight * self.family.slope(mean))
        return self.regression.invert(curvature + self.anchor)

    def newton_step(self, coefficients: Floats, eta: Floats) -> tuple[Floats, Floats]:
        """The step, and the gain that it promises."""
        mean = self.family.mean(eta)
        score = self.regression.score(self.weight * (self.regression.sample.outcome - mean))
        score -= times(self.anchor, coefficients)
        step = times(self.inverse_curvature(mean), score)
        return step, (step * score).sum(axis=(0, 1))


def maximize(likelihood: Likelihood, start: Floats, steps: int = MAX_STEPS) -> Floats:
    """Newton's method with step halving. Coefficients are NaN in a run that does not converge."""
    coefficients = start.copy()
    eta = likelihood.given_offset + likelihood.shift(coefficients)
    value = likelihood.value(coefficients, eta)
    done = np.zeros(len(eta), dtype=bool)
    for taken in range(1, steps + 1):
        step, gain = likelihood.newton_step(coefficients, eta)
        step[..., done] = 0
        # A quadratic likelihood is maximised by one step. NaN, too, ends the search.
        done |= ~(gain > CONVERGED * likelihood.scatter) | (likelihood.family is NORMAL)
        if done.all():
            return coefficients + step
        shift, length = likelihood.shift(step), np.ones(len(eta))
        for _ in range(MAX_HALVINGS):
            moved = coefficients + length * step, eta + length[:, None] * shift
            reached = likelihood.value(*moved)
            worse = ~done & ~(reached >= value - 1e-13 * np.abs(value))
            if not worse.any():
                break
            length[worse] /= 2
        (coefficients, eta), value = moved, reached
        if done.mean() >= 0.5:
            rest = ~done
            coefficients[..., rest] = maximize(
                likelihood.take(rest), coefficients[..., rest], steps - taken
            )
            return coefficients
    coefficients[..., ~done] = np.nan
    return coefficients


@dataclass(frozen=True)
class GlmFit(Fit):
    sample: Sample
    likelihood: Likelihood
    coefficients: Floats

    @cached_property
    def _means(self) -> Floats:
        likelihood = self.likelihood
        shift = likelihood.regression.predict(self.coefficients) * self.sample.included[:, None]
        with np.errstate(all="ignore"):
            return likelihood.family.mean(likelihood.offset[..., None] + shift)

    @cached_property
    def _in_range(self) -> Bools:
        """A reciprocal link can give a patient no mean at all under the arm not given."""
        valid = (self._means >= self.likelihood.family.low) & (self._means < 1e100)
        return np.asarray(valid.all(axis=(1, 2)))

    @cached_property
    def predictions(self) -> Floats:
        return np.where(self._in_range[:, None, None], self._means, 0.5)

    @cached_property
    def usable(self) -> Bools:
        if self.likelihood.family is not BINOMIAL:
            return self._in_range
        # Complete separation leaves no residuals, and so a variance that is far too small.
        return np.asarray(self._in_range & (np.abs(self.residuals).max(axis=1, initial=0) > 0.01))

    @cached_property
    def inverse(self) -> Floats:
        """M⁻¹, with M = Σ w m' x xᵀ."""
        return self.likelihood.inverse_curvature(self.sample.at_given_arm(self.predictions))

    def residual_weights(self) -> Floats:
        likelihood = self.likelihood
        linear = likelihood.family is NORMAL
        slope = None if linear else likelihood.family.slope(self.predictions)
        return likelihood.regression.residual_weights(self.inverse, likelihood.weight, slope)

    def findings(self) -> Findings:
        regression, family = self.likelihood.regression, self.likelihood.family
        fitted = self.sample.at_given_arm(self.predictions)[0, self.sample.observed[0]]
        flat = family.slope(fitted) < 1e-5 * self.likelihood.stiffness[0]
        return Findings(
            aliased=tuple(np.flatnonzero(regression.aliased[:, 0, 0])),
            unsupported=bool(regression.unsupported()[0]),
            separated=bool(flat.any()),
        )


def fit_glm(
    family: Family, basis: Basis, sample: Sample, reference: Floats, previous: Fit | None = None
) -> GlmFit:
    """Maximise Σ w_i (Y_i η_i - cumulant(η_i)), with w = g_ref / g_i."""
    weight = reference_weights(sample, reference)
    pooled = quotient(np.einsum("rn,rn->r", weight, sample.outcome), weight.sum(axis=1))
    spread = np.einsum("rn,rn->r", weight, (sample.outcome - pooled[:, None]) ** 2)
    pooled = _inside(family, pooled, np.array(0.5))
    start = _inside(family, sample.arm_means, pooled[:, None])
    start = np.where(sample.arm_counts > 0, start, pooled[:, None])
    stiffness = family.slope(pooled)
    scatter = spread / stiffness + (spread == 0)
    regression = Regression(basis, sample)
    likelihood = Likelihood(family, regression, weight, family.link(start), scatter, stiffness)
    with np.errstate(all="ignore"):
        return GlmFit(sample, likelihood, maximize(likelihood, _start(likelihood, previous)))


def _inside(family: Family, mean: Floats, otherwise: Floats) -> Floats:
    return np.where((mean > family.low) & (mean < family.high), mean, otherwise)


def _start(likelihood: Likelihood, previous: Fit | None) -> Floats:
    """The previous coefficients, where they still fit better than the arms' plain means."""
    regression = likelihood.regression
    cold = np.zeros(
        (regression.basis.coefficients(regression.sample.arms), 1, len(likelihood.offset))
    )
    if not isinstance(previous, GlmFit) or likelihood.family is NORMAL:
        return cold
    warm = previous.coefficients.copy()
    warm[regression.positions[:, 0], 0] += (previous.likelihood.offset - likelihood.offset).T
    eta = likelihood.given_offset
    better = likelihood.value(warm, eta + likelihood.shift(warm)) > likelihood.value(cold, eta)
    return np.where(better, warm, cold)
