"""The later draws that have been made, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from app.engine.cohort import Cohort
from app.engine.later.points import DrawPoint
from app.engine.records import Draw, Patient
from app.protocol import Protocol
from app.protocol.covariates import Value
from app.protocol.later_draws import MEASUREMENT
from app.stats.arrays import Floats, Ints


@dataclass(frozen=True)
class Drawn:
    first_weight: Floats
    """1 / g_i(A_i), with or without an outcome: (R, n)."""
    history: Ints
    """(R, n)."""
    option: Ints
    """(R, D, n); -1 where the draw has not been made."""
    probability: Floats
    """Of that option; for a visit, of its window."""
    positive: Floats
    """The result of the test at a visit; NaN where there is none."""


def known_values(protocol: Protocol, patient: Patient) -> dict[str, Value]:
    """A costly covariate counts only where the draw ordered it; a site's own choice to measure
    could depend on the arm."""
    values = {**patient.covariates, **patient.interim}
    if protocol.measurement:
        drawn = patient.draws.get(MEASUREMENT, Draw("")).option
        ordered = next(
            (one.measures for one in protocol.measurement.grades if one.name == drawn), ()
        )
        values |= {name: None for name in protocol.costly_covariates if name not in ordered}
    return values


def located(point: DrawPoint, draw: int, made: Draw) -> tuple[int, float]:
    """The position of a draw's option, and how many equally likely draws share that position."""
    outcome = point.protocol.primary
    if outcome.type == "onset":
        return (
            int(made.option) - point.first_day(draw, 0)
        ) // outcome.window_days, outcome.window_days
    return point.options(draw).index(made.option), 1


def drawn_of(
    protocol: Protocol, patients: Sequence[Patient], cohort: Cohort, arm: Ints, weight: Floats
) -> Drawn:
    """One run."""
    point = DrawPoint(protocol)
    history, shape = point.positions(cohort, arm), (1, len(point.names), len(patients))
    option, probability, positive = np.full(shape, -1), np.ones(shape), np.full(shape, np.nan)
    for row, patient in enumerate(patients):
        tests = patient.outcomes.get(protocol.primary.name)
        for draw, name in enumerate(point.names):
            if (made := patient.draws.get(name)) is None:
                continue
            option[0, draw, row], sharing = located(point, draw, made)
            usual = point.initial[history[0, row], option[0, draw, row]] or 1
            probability[0, draw, row] = made.probability * sharing if made.probability else usual
            if protocol.primary.type == "onset" and isinstance(tests, tuple) and draw < len(tests):
                positive[0, draw, row] = tests[draw]
    return Drawn(weight, history, option, probability, positive)
