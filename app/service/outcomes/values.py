"""An outcome's value as the columns of `outcomes` hold it."""

from dataclasses import asdict

from app.protocol.measurements import FollowUp, Measurement
from app.service.storage.schema import Row


def to_columns(value: Measurement) -> dict[str, object]:
    if isinstance(value, FollowUp):
        return {"value": None, "parts": asdict(value)}
    if isinstance(value, tuple):
        return {"value": None, "parts": list(value)}
    return {"value": value, "parts": None}


def from_columns(row: Row) -> Measurement:
    if (parts := row["parts"]) is None:
        value: float | None = row["value"]
        return value
    return FollowUp(**parts) if isinstance(parts, dict) else tuple(parts)
