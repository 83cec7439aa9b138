"""The fields that go beside an outcome's own: the event of a time, and a cluster's head count."""

from collections.abc import Collection

from app.protocol import Protocol
from app.protocol.consistency import FILE_FIELDS


def event_fields(protocol: Protocol) -> dict[str, str]:
    """By time-to-event outcome, the field of its event.

    Two outcomes may be read from one event column, but sites report them apart, so the later
    one has a field of its own.
    """
    timed = [outcome for outcome in protocol.outcomes if outcome.type == "time_to_event"]
    taken = _declared(protocol) | {outcome.event_field for outcome in timed}
    fields: dict[str, str] = {}
    for outcome in timed:
        field = outcome.event_field
        if field in fields.values():
            field = _unused(f"{outcome.name}_event", {*taken, *fields.values()})
        fields[outcome.name] = field
    return fields


def count_fields(protocol: Protocol) -> dict[str, str]:
    """By per-person outcome, the field in which an export says how long a cluster's list is."""
    taken = _declared(protocol) | set(event_fields(protocol).values())
    fields: dict[str, str] = {}
    for outcome in protocol.outcomes:
        if outcome.per_person:
            fields[outcome.name] = _unused(f"{outcome.name}_persons", {*taken, *fields.values()})
    return fields


def _declared(protocol: Protocol) -> set[str]:
    return {*FILE_FIELDS, *protocol.covariates, *(outcome.name for outcome in protocol.outcomes)}


def _unused(name: str, taken: Collection[str]) -> str:
    while name in taken:
        name += "_"
    return name
