"""The values that an outcome can take, once checked."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.protocol.values import check_number, shown

MAX_PERSONS = 20_000


@dataclass(frozen=True, slots=True)
class FollowUp:
    """How long a patient has been followed, and whether the event ended that time."""

    time: float
    event: bool


Persons = tuple[float | None, ...]
"""The outcome of each person in a cluster."""

Measurement = float | FollowUp | Persons | None
"""None is a missing outcome."""


def check_follow_up(name: str, value: object, levels: tuple[str, ...] | None) -> FollowUp:
    if not isinstance(value, Mapping) or set(value) != {"time", "event"}:
        example = '{"time": 120, "event": false}'
        raise ValueError(f"{name} is {shown(value)}; give its time and event, as in {example}")
    time, event = check_number(f"the time of {name}", value["time"], 0, None), value["event"]
    if levels and event in levels:
        return FollowUp(time, event == levels[1])
    if event not in (0, 1, "0", "1"):
        allowed = " or ".join(levels or ("true", "false"))
        raise ValueError(f"the event of {name} is {shown(event)}; it must be {allowed}")
    return FollowUp(time, event in (1, "1"))


def extends(earlier: Measurement, later: Measurement) -> bool:
    """Whether a new value is further follow-up, and so no correction of the old one."""
    if not (isinstance(earlier, FollowUp) and isinstance(later, FollowUp)):
        return False
    return not earlier.event and later.time >= earlier.time
