"""Four arms: the objectives, the family-wise error and the simultaneous intervals."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from scipy.optimize import minimize
from scipy.special import ndtr

from app.simulation.figures import Figure
from app.stats.arrays import Floats
from validation.check import Check, of
from validation.lab import Content, Lab, trial

ARMS = ("control", "a", "b", "c")
SDS, GAINS, WEIGHTS = np.array([1, 1.5, 2, 3]), np.array([0.35, 0.6, 0.6]), np.array([1, 2, 0.5])
SECOND_SDS = np.array([20, 60, 20, 10])
FLOOR, PATIENTS, CRITICAL = 0.05, 400, 1.959964


def _variances(design: Floats, sds: Any = SDS) -> Floats:
    return np.asarray(sds[1:] ** 2 / design[1:] + sds[0] ** 2 / design[0])


def _z(design: Floats) -> Floats:
    return np.asarray(GAINS * np.sqrt(PATIENTS / _variances(design)))


def _relative(design: Floats, sds: Any) -> Floats:
    return np.asarray(_variances(design, sds).sum() / _variances(np.full(4, 0.25), sds).sum())


def _minimiser(criterion: Callable[[Floats], Any]) -> Floats:
    total = {"type": "eq", "fun": lambda design: design.sum() - 1}
    found = minimize(
        criterion, np.full(4, 0.25), bounds=[(FLOOR, 1)] * 4, constraints=total, tol=1e-12
    )
    return np.asarray(found.x)


def best_designs() -> dict[str, Floats]:
    """By a general optimiser, from the criteria as the docs state them."""
    successful = np.full(4, 0.25)
    for _ in range(20):
        weights = ndtr(_z(successful))
        successful = _minimiser(lambda design, weights=weights: weights @ _variances(design))  # type: ignore[misc]
    return {
        "variance": _minimiser(lambda design: WEIGHTS**2 @ _variances(design)),
        "successful": successful,
        "significant_findings": _minimiser(lambda design: -ndtr(_z(design) - CRITICAL).sum()),
        "best_arm": _minimiser(lambda design: np.log(ndtr(CRITICAL - _z(design))).sum()),
        "influence": _minimiser(
            lambda design: _relative(design, SDS) + _relative(design, SECOND_SDS)
        ),
    }


def _normal(means: Any, sds: Any) -> Content:
    return {
        "distribution": "normal",
        "mean": dict(zip(ARMS, np.asarray(means).tolist(), strict=True)),
        "sd": dict(zip(ARMS, np.asarray(sds).tolist(), strict=True)),
    }


def _objectives(lab: Lab) -> Iterator[Check]:
    outcomes = [{"name": name, "type": "continuous"} for name in ("y", "second")]
    laws = {"y": _normal([0, *GAINS], SDS), "second": _normal([0] * 4, SECOND_SDS)}
    for objective, best in best_designs().items():
        weights = (
            dict(zip(ARMS[1:], WEIGHTS.tolist(), strict=True)) if objective == "variance" else {}
        )
        allocation = {"method": "neyman", "objective": objective, "weights": weights}
        protocol = trial(
            {},
            arms=ARMS,
            outcomes=outcomes,
            allocation=allocation,
            max_patients=40_000,
            analyze_every=8000,
        )
        whole = lab.play(protocol, {"outcomes": laws}, 0.01).strata[0]
        found = [of(whole, "last_probabilities", arm) for arm in ARMS]
        gaps = [
            Figure(abs((one.value or 0) - goal), one.error)
            for one, goal in zip(found, best, strict=True)
        ]
        label = f"{objective}: largest gap to the minimiser {np.round(best, 3).tolist()}"
        yield Check(label, max(gaps), high=0.01)


def _errors(lab: Lab) -> Iterator[Check]:
    monitoring = {"alpha": 0.025, "power": 0.8, "alternative": 0.8, "looks": [0.4, 0.7, 1]}
    allocation = {"method": "neyman", "objective": "successful"}
    protocol = trial(
        {"type": "continuous"},
        arms=ARMS,
        allocation=allocation,
        monitoring=monitoring,
        analyze_every=50,
        max_patients=1200,
    )
    for name, gains in (("no arm works", [0, 0, 0, 0]), ("one arm works", [0, 0, 0.8, 0])):
        result = lab.play(protocol, {"outcomes": {"y": _normal(gains, [1, 1.5, 2, 2])}})
        yield Check(f"Family-wise error, {name}", of(result, "familywise_error"), high=0.025)
    yield Check("Power for the arm that works", of(result.effects[1], "rejection_rate"), low=0.8)


def _simultaneous(lab: Lab) -> Iterator[Check]:
    outcomes = [
        {"name": "y", "type": "continuous", "subgroups": ["sex"]},
        {"name": "second", "type": "continuous"},
    ]
    covariates = {"sex": {"type": "category", "levels": [0, 1]}}
    protocol = trial(
        {},
        arms=ARMS,
        outcomes=outcomes,
        covariates=covariates,
        allocation={"method": "neyman"},
        max_patients=600,
        analyze_every=100,
    )
    scenario = {
        "covariates": {
            "sex": {"distribution": "category", "probabilities": {"0": 0.4, "1": 0.6}},
            "frailty": {"distribution": "normal", "mean": 0, "sd": 2},
        },
        "outcomes": {
            "y": _normal([0, *GAINS], SDS) | {"shift": "frailty + sex"},
            "second": _normal([0] * 4, [1] * 4) | {"shift": "frailty"},
        },
    }
    result = lab.play(protocol, scenario)
    for family in result.simultaneous_coverage:
        yield Check(
            f"Joint coverage of {family}", of(result, "simultaneous_coverage", family), 0.94, 0.96
        )


def checks(lab: Lab) -> Iterator[Check]:
    yield from _objectives(lab)
    yield from _errors(lab)
    yield from _simultaneous(lab)
