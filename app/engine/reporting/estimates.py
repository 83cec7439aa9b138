"""Arm means and single effects."""

from typing import Any

from scipy.special import ndtr

from app.engine.effects import Effects
from app.engine.estimation import Estimation
from app.engine.reporting.numbers import ends, finite, own_scale
from app.engine.results import ArmMean
from app.stats.estimators.pivot import two_sided_quantile

BLANK_LEVEL = "(blank)"


def arm_means(estimation: Estimation) -> tuple[ArmMean, ...]:
    sample, means, sets = estimation.sample, estimation.means, estimation.sets
    expected = sample.included & sets.matched if sets else sample.included
    due, counts = (sample.given[0] & expected).sum(axis=1), sample.arm_counts[0]
    return tuple(
        ArmMean(
            arm=arm,
            n=int(counts[a]),
            missing=int(due[a] - counts[a]),
            mean=finite(means.value[0, a]),
            se=finite(means.se[0, a]) if counts[a] > 1 else None,
            events=None if sample.time is None else int(sample.arm_events[0, a]),
        )
        for a, arm in enumerate(estimation.protocol.arm_names)
    )


def estimate_fields(effects: Effects, j: int) -> dict[str, Any]:
    pivot, contrast = effects.pivot, effects.contrast
    low, high = pivot.interval(two_sided_quantile(effects.protocol.inference.confidence))
    return {
        "estimate": own_scale(contrast, pivot.estimate[0, j]),
        "se": finite(pivot.se[0, j]),
        "p_value": finite(2 * ndtr(-abs(pivot.statistic(0)[0, j]))),
        **ends(contrast, low[0, j], high[0, j]),
    }
