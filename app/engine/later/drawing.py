"""Makes one patient's later draw, or says why it cannot be made."""

from collections.abc import Callable

import numpy as np

from app.engine.cohort import BLANK
from app.engine.design import Design
from app.engine.design_arrays import later_table
from app.engine.later.drawn import known_values, located
from app.engine.later.points import ARM, DrawPoint
from app.engine.records import Draw, Patient
from app.errors import InputError, suggestion
from app.protocol import Protocol
from app.stats.designs.draw import choose


def _history(point: DrawPoint, name: str, patient: Patient) -> int:
    """Raises InputError with the cause if the patient cannot have this draw now."""
    protocol = point.protocol
    if name not in point.names:
        raise InputError.at(
            "draw", f"'{name}' is not a draw of this trial; {suggestion(name, point.names)}"
        )
    for needed in protocol.draws_depend_on:
        if needed in protocol.interim and needed not in patient.interim:
            raise InputError.at(needed, f"it is too early for this draw: report {needed} first")
    tests, earlier = patient.outcomes.get(protocol.primary.name), point.names.index(name)
    if earlier and not (isinstance(tests, tuple) and (len(tests) >= earlier or tests[-1])):
        raise InputError.at(
            "draw",
            f"it is too early for this draw: report the test of {point.names[earlier - 1]} first",
        )
    if earlier and isinstance(tests, tuple) and any(tests[:earlier]):
        raise InputError.at("draw", "an earlier test was positive, so no more visits are needed")
    values = known_values(protocol, patient)
    levels = {key: str(values.get(key) or BLANK) for key in protocol.draws_depend_on}
    history = point.position({ARM: patient.arm or protocol.arm_names[0], **levels})
    if not point.initial[history].any():
        said = " and ".join(f"{key} is {level or 'missing'}" for key, level in levels.items())
        cause = f", whose {said}" if said else ""
        raise InputError.at("draw", f"the protocol has no second treatment for this patient{cause}")
    return history


def pending_draw(protocol: Protocol, patient: Patient) -> str | None:
    """The draw that the patient's record calls for next, the calendar aside."""
    name = next((one for one in protocol.later_draws if one not in patient.draws), None)
    try:
        return name if name and _history(DrawPoint(protocol), name, patient) >= 0 else None
    except InputError:
        return None


def draw_later(
    protocol: Protocol, design: Design, name: str, patient: Patient, uniform: Callable[[str], float]
) -> Draw:
    """`uniform(purpose)` gives a number in [0, 1), for the draw's name and for that plus ":day"."""
    point = DrawPoint(protocol)
    history, draw = _history(point, name, patient), point.names.index(name)
    chances = later_table(point, design)[draw, history]
    option = int(choose(chances, np.array([uniform(name)]))[0])
    if protocol.primary.type != "onset":
        return Draw(point.options(draw)[option], float(chances[option]))
    days = protocol.primary.window_days
    day = point.first_day(draw, option) + int(uniform(f"{name}:day") * days)
    return Draw(str(day), float(chances[option]) / days)


def check_draw(protocol: Protocol, name: str, patient: Patient) -> None:
    """Raises InputError unless the patient's draw, made elsewhere, is one that could be made."""
    point, made = DrawPoint(protocol), patient.draws[name]
    history, draw = _history(point, name, patient), point.names.index(name)
    allowed = [one for one, p in zip(point.options(draw), point.initial[history], strict=True) if p]
    try:
        option, sharing = located(point, draw, made)
    except ValueError:
        option, sharing = -1, 1
    if not (0 <= option < len(point.options(draw)) and point.initial[history, option]):
        raise InputError.at(
            name, f"is '{made.option}'; this patient could have had {', '.join(allowed)}"
        )
    if made.probability is not None and not 0 < made.probability * sharing <= 1 + 1e-9:
        raise InputError.at(f"{name}_probability", f"must be above 0 and at most {1 / sharing:.6g}")
