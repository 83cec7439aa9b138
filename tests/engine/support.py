"""Small trials for the engine's tests."""

import numpy as np

from app.engine import Patient, initial_design, update
from app.protocol import build_protocol

COVARIATES = {"x": {"type": "number"}, "v": {"type": "category", "levels": ["a", "b", "c"]}}


def protocol_of(outcome=None, terms=("x", "v"), kind="glm", **sections):
    first = {"name": "y", "type": "continuous", "model": {"kind": kind, "terms": list(terms)}}
    content = {
        "id": "t",
        "arms": ["control", "treatment"],
        "covariates": COVARIATES,
        "strata": ["v"],
        "outcomes": [first | (outcome or {})],
    }
    return build_protocol(content | sections)


def patients_of(count=300, arms=("control", "treatment"), effect=1.0, draw=None, seed=1):
    """Probabilities differ by patient. The outcome is skewed, and more spread in later arms."""
    rng, patients = np.random.default_rng(seed), []
    for _ in range(count):
        x, level = rng.normal(), int(rng.integers(3))
        chances = rng.dirichlet([12] * len(arms))
        arm = int(rng.choice(len(arms), p=chances))
        signal = x + level / 2 + effect * (arm > 0)
        y = draw(rng, signal) if draw else 6 + signal + (1 + arm) * (rng.gamma(4) - 4) / 2
        covariates = {"x": x, "v": "abc"[level]}
        patients.append(Patient(arms[arm], covariates, {"y": float(y)}, float(chances[arm]), "s"))
    return patients


def step(protocol, patients, design=None, **options):
    return update(
        protocol, patients, number=1, design=design or initial_design(protocol), **options
    )


def effect_of(protocol, patients, position=0):
    return step(protocol, patients).analysis.outcomes[0].effects[position]


def arrays_of(patients, arms=("control", "treatment")):
    """x, the level's code, the arm's code, y and the probability."""
    rows = [
        (
            p.covariates["x"],
            "abc".index(p.covariates["v"]),
            arms.index(p.arm),
            p.outcomes["y"],
            p.probability,
        )
        for p in patients
    ]
    return np.array(rows, dtype=float).T
