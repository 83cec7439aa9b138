"""An analysis, as the API, `analyze` and the database all hold it.

A number is None where it is not estimable; `warnings` says why.
"""

from typing import Literal

from pydantic import BaseModel, ConfigDict

from app.protocol.outcomes import Contrast

Decision = Literal["continue", "efficacy", "futility", "harm"]

Occasion = Literal["scheduled", "unplanned_look", "final", "report"]
"""Why an analysis runs.

scheduled: a block of outcomes is in; it is a look if a planned fraction has been passed.
unplanned_look: the committee asked for a look, which spends alpha.
final: no more outcomes will come; comparisons still open take their last look.
report: estimates only, never a look or a new design, as after a stop.
"""


class Result(BaseModel):
    model_config = ConfigDict(
        frozen=True, allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


class ArmMean(Result):
    arm: str
    n: int
    """Patients with an outcome."""
    missing: int
    """Patients who are due and have none."""
    mean: float | None
    se: float | None


class Interval(Result):
    ci_low: float | None
    ci_high: float | None


class Estimate(Interval):
    """For a ratio, `estimate` and the interval are ratios and `se` is on the log scale."""

    estimate: float | None
    se: float | None
    p_value: float | None
    """Two-sided, against no effect."""


class Simultaneous(Interval):
    """Holds together with the others of its family."""

    p_value: float | None


class Posterior(Interval):
    median: float
    probability_of_benefit: float


class Effect(Estimate):
    """The interval and p-value are nominal: they take no account of repeated looks."""

    arm: str
    versus: str
    contrast: Contrast
    unadjusted: Estimate
    simultaneous: Simultaneous | None = None
    """Over all arms and outcomes, when the trial has more than one effect."""
    posterior: Posterior | None = None


class SubgroupEffect(Estimate):
    covariate: str
    level: str
    n: int
    arm: str
    versus: str
    simultaneous: Simultaneous | None = None
    """Over all of this outcome's subgroup effects."""


class OutcomeResult(Result):
    name: str
    patients_used: int
    """Those who are due: with an outcome, or missing."""
    awaiting: int
    """Those still in follow-up."""
    arms: tuple[ArmMean, ...]
    effects: tuple[Effect, ...]
    subgroups: tuple[SubgroupEffect, ...] = ()


class Adjusted(Interval):
    """Inference that allows for the stopping rule, by the stage-wise ordering."""

    estimate: float | None
    """Median-unbiased."""
    p_value: float
    """Against the null value, with the sides of the monitoring plan."""


class Comparison(Result):
    """One treatment arm against the control. Between looks, `look` and the bounds are None."""

    arm: str
    look: int | None = None
    last_look: bool = False
    information: float | None
    information_fraction: float | None
    z: float | None
    """Positive when the treatment does better than the null value."""
    efficacy: float | None = None
    futility: float | None = None
    """With two sides, futility is |z| at or below this, and harm is z at or below -efficacy."""
    decision: Decision = "continue"
    earlier_decision: Decision | None = None
    """That of the latest earlier look, if there was one."""
    spending_time: float | None = None
    """The fraction of the plan at which this look spent error."""
    alpha_spent: float | None = None
    """By this comparison, up to and including this look."""
    repeated: Interval | None = None
    conditional_power: float | None = None
    """Of efficacy at the last look, if the effect is the protocol's alternative."""
    conditional_power_at_trend: float | None = None
    adjusted: Adjusted | None = None
    """Given at a look that crosses a bound."""


class MonitoringResult(Result):
    decision: Decision
    """The gravest of the comparisons' decisions: harm, efficacy, futility, continue."""
    comparisons: tuple[Comparison, ...]


class Spread(Result):
    n: int
    mean: float | None
    sd: float | None


class Balance(Result):
    """One number, or one level of a category, whose `mean` is then a proportion."""

    covariate: str
    level: str | None
    pooled: Spread
    arms: dict[str, Spread]


class StratumCounts(Result):
    stratum: dict[str, str]
    enrolled: dict[str, int]
    """By arm."""


class Analysis(Result):
    number: int
    occasion: Occasion
    patients_enrolled: int
    patients_used: int
    """For the primary outcome."""
    confidence: float
    outcomes: tuple[OutcomeResult, ...]
    monitoring: MonitoringResult | None
    baseline: tuple[Balance, ...]
    allocation: tuple[StratumCounts, ...]
    warnings: tuple[str, ...]

    @property
    def is_look(self) -> bool:
        comparisons = self.monitoring.comparisons if self.monitoring else ()
        return any(comparison.look is not None for comparison in comparisons)
