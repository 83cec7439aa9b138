"""Zheng, Chambaz and van der Laan's scenario (a tenth of the runs), and a real trial."""

from collections.abc import Iterator

import numpy as np

from app.engine import initial_design, update
from app.files import load_table, read_patients
from app.protocol import build_protocol
from app.simulation.figures import Figure, mean
from app.stats.arrays import Floats
from app.stats.models.families import expit
from validation.check import Check
from validation.lab import ROOT, Lab, example

SIZES = tuple(range(300, 3101, 200))
ACTG175 = ROOT.parent / "shared" / "data" / "ACTG175.csv"
NUMBERS = ("age", "wtkg", "karnof", "preanti", "cd40", "cd80")
INDICATORS = ("hemo", "homo", "drugs", "oprior", "z30", "race", "gender", "str2", "symptom")

_LEVELS, _SHARES = np.array([1, 2, 3])[:, None], np.array([1 / 2, 1 / 3, 1 / 6])
_U = (np.arange(200) + 0.5) / 200


def _variance(treated: Floats) -> Floats:
    """n Var of the efficient estimator under g(treatment | v, u), given as (..., 3, len(_U)).

    It is Var(1.5 V) + E[σ₁² / g + σ₀² / (1 - g)], and E[1 / (9 (1 + Z₁)²)] is 1/18.
    """
    between = 2.25 * (_SHARES @ _LEVELS[:, 0] ** 2 - (_SHARES @ _LEVELS[:, 0]) ** 2)
    within = (_LEVELS**2 / treated + 16 / (1 - treated)).mean(axis=-1) @ _SHARES / 18
    return np.asarray(between + within)


def standard_error_ratios() -> list[float]:
    """Of the lasso to the unadjusted estimate, for each treatment arm of ACTG 175."""
    covariates = {name: {"type": "number"} for name in (*NUMBERS, *INDICATORS)}
    protocol = build_protocol(
        {
            "id": "actg175",
            "arms": [0, 1, 2, 3],
            "covariates": covariates | {"strat": {"type": "category", "levels": [1, 2, 3]}},
            "outcomes": [{"name": "cd420", "type": "continuous", "model": {"kind": "lasso"}}],
            "columns": {"arm": "arms"},
        }
    )
    rows = read_patients(protocol, load_table(ACTG175, protocol.files)).rows
    analysis = update(
        protocol, [row.record() for row in rows], number=1, design=initial_design(protocol)
    ).analysis
    return [
        (one.se or np.nan) / (one.unadjusted.se or np.nan) for one in analysis.outcomes[0].effects
    ]


def checks(lab: Lab) -> Iterator[Check]:
    trace = lab.trace(example("lasso.protocol"), example("lasso.scenario"), SIZES, 0.1, first=300)
    for size in SIZES:
        yield Check(f"Coverage, n = {size}", trace.coverage(size), low=0.94)
    yield Check("Bias, n = 3100", mean(trace.error(SIZES[-1])), 0, 0)
    # The design's columns are the intercept, u, and the three levels of v.
    log_odds = trace.runs.trial["coefficients"][:, 1]
    fitted = expit(log_odds[:, :1, None] + log_odds[:, 1:2, None] * _U + log_odds[:, 2:, None])
    best = _variance(np.tile(_LEVELS / (4 + _LEVELS), len(_U)))
    ratio = _variance(np.clip(fitted, 0.05, 0.95)) / best
    yield Check("The design's variance over the optimum, mean", mean(ratio), high=1.05)
    yield Check("The same, in the worst run", Figure(float(ratio.max()), None), high=1.05)
    yield Check(
        "The same for balanced allocation",
        Figure(float(_variance(np.full((3, 1), 0.5)) / best), None),
    )
    if ACTG175.exists():
        for arm, share in enumerate(standard_error_ratios(), 1):
            yield Check(
                f"ACTG 175, arm {arm}: SE over the unadjusted", Figure(share, None), high=0.85
            )
