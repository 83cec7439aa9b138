"""Draws the demo's patients from a scenario."""

from collections.abc import Iterator

import numpy as np

from app.demo.play import Volunteer
from app.simulation import Population


def draw_volunteers(
    population: Population, count: int, seed: int | None = None
) -> Iterator[Volunteer]:
    protocol = population.protocol
    arrivals = population.arrivals(np.random.default_rng(seed), 1, 0, count)
    fates = list(zip(protocol.outcomes, arrivals.fates, strict=True))
    for patient, covariates in enumerate(arrivals.covariates()):
        outcomes = {
            name: {
                each.name: each.show(float(fate.values[0, arm, patient])) for each, fate in fates
            }
            for arm, name in enumerate(protocol.arm_names)
        }
        yield Volunteer(covariates, outcomes)
