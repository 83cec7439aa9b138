"""The values that an outcome can take, once checked."""

from collections.abc import Mapping
from dataclasses import dataclass

from app.protocol.section import as_text
from app.protocol.values import check_number, shown

MAX_PERSONS = 20_000


@dataclass(frozen=True, slots=True)
class FollowUp:
    """How long a patient has been followed, and whether the event ended that time."""

    time: float
    event: bool


Persons = tuple[float | None, ...]
"""The outcome of each person in a cluster."""

Tests = tuple[float, ...]
"""The result at each visit so far, 1 for positive."""

Measurement = float | FollowUp | Persons | Tests | None
"""None is a missing outcome."""


def check_follow_up(name: str, value: object, levels: tuple[str, ...] | None) -> FollowUp:
    if not isinstance(value, Mapping) or set(value) != {"time", "event"}:
        example = '{"time": 120, "event": false}'
        raise ValueError(f"{name} is {shown(value)}; give its time and event, as in {example}")
    time, event = check_number(f"the time of {name}", value["time"], 0, None), value["event"]
    return FollowUp(time, _yes(f"the event of {name}", event, levels))


def check_tests(name: str, value: object, visits: int) -> Tests:
    if not isinstance(value, list | tuple) or not 0 < len(value) <= visits:
        raise ValueError(
            f"{name} takes a list of the results so far, at most {visits}, as in [false]"
        )
    results = tuple(float(_yes(f"a result of {name}", one, None)) for one in value)
    if any(results[:-1]):
        raise ValueError(f"{name} has a result after a positive test, which ends the visits")
    return results


def _yes(what: str, value: object, levels: tuple[str, ...] | None) -> bool:
    if isinstance(value, bool):
        return value
    if (text := as_text(value)) not in (levels or ("0", "1")):
        allowed = " or ".join(levels or ("true", "false"))
        raise ValueError(f"{what} is {shown(value)}; it must be {allowed}")
    return text == (levels or ("0", "1"))[1]
