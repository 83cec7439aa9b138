"""The posterior, when the effect is drawn from the prior and when the prior is flat."""

from collections.abc import Iterator

import numpy as np
from scipy.special import ndtri

from app.simulation.figures import mean
from app.simulation.runs import Estimand
from app.stats.arrays import Floats
from validation.check import Check
from validation.lab import Content, Lab, by_arm, trial

EFFECTS = 100
PRIORS: dict[str, list[Content]] = {
    "Normal prior": [{"mean": 0.2, "sd": 0.2, "weight": 1}],
    "Mixture prior": [
        {"mean": 0, "sd": 0.05, "weight": 0.6},
        {"mean": 0.6, "sd": 0.3, "weight": 0.4},
    ],
}


def _columns(
    lab: Lab, prior: list[Content], effect: float, patients: int, runs: int
) -> dict[str, Floats]:
    protocol = trial(
        {"type": "continuous", "prior": prior},
        allocation={"method": "neyman"},
        max_patients=patients,
        analyze_every=patients // 4,
    )
    law = {"distribution": "normal", "mean": by_arm(0, effect), "sd": by_arm(1, 2)}
    return lab.job(protocol, {"outcomes": {"y": law}}).play_all(runs).effects[Estimand("y")]


def _drawn_from(prior: list[Content]) -> Iterator[float]:
    """Evenly spaced quantiles of each component, in proportion to its weight."""
    for one in prior:
        count = round(EFFECTS * one["weight"])
        yield from (one["mean"] + one["sd"] * ndtri((np.arange(count) + 0.5) / count)).tolist()


def checks(lab: Lab) -> Iterator[Check]:
    for name, prior in PRIORS.items():
        played = (
            _columns(lab, prior, effect, 200, max(lab.runs // EFFECTS, 1))
            for effect in _drawn_from(prior)
        )
        rank = np.concatenate([columns["posterior_below_truth"] for columns in played])
        for level in (0.5, 0.95):
            covered = mean(np.abs(rank - 0.5) <= level / 2)
            yield Check(
                f"{name}: coverage of the {level:.0%} interval", covered, level - 0.01, level + 0.01
            )
    flat = _columns(lab, [{"mean": 0, "sd": 1e6}], 0.3, 2000, lab.runs)
    credible = np.abs(flat["posterior_below_truth"] - 0.5) <= 0.475
    frequentist = (flat["low"] <= flat["truth"]) & (flat["truth"] <= flat["high"])
    yield Check("Flat prior, n = 2000: coverage", mean(credible), 0.94, 0.96)
    yield Check(
        "Flat prior: both intervals cover, or neither", mean(credible == frequentist), low=0.995
    )
