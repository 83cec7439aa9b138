"""Finds the column that holds each of a protocol's fields."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import suggestion
from app.files.layout import measured_fields
from app.files.problems import Problems
from app.files.table import Table, folded
from app.protocol import Protocol
from app.protocol.consistency import FILE_FIELDS

_USUAL_NAMES = {
    "patient_id": ("record_id",),
    "site": ("redcap_data_access_group", "Data Access Group"),
}


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    line: int

    def find(self, candidates: Sequence[str], problems: Problems) -> int | None:
        """The position of the first candidate that the header has."""
        keys = list(map(folded, self.names))
        for name in candidates:
            key = folded(name)
            alike = [position for position, other in enumerate(keys) if other == key]
            found = [position for position in alike if self.names[position] == name] or alike
            if len(found) > 1:
                places = " and ".join(str(position + 1) for position in found[:5])
                problems.add(name, f"names columns {places}; rename or remove one", self.line)
            if found:
                return found[0]
        return None


def candidate_names(protocol: Protocol) -> dict[str, list[str]]:
    """For each field, the names that its column may have, best first."""
    labels = {name: covariate.label for name, covariate in protocol.covariates.items()}
    labels |= {outcome.name: outcome.label for outcome in protocol.outcomes}
    fields = dict.fromkeys([*FILE_FIELDS, *measured_fields(protocol)])
    claimed = {folded(protocol.columns.get(field, field)) for field in fields}
    candidates = {}
    for field in fields:
        first = protocol.columns.get(field, field)
        # A fallback never takes the column that the protocol gives to another field.
        others = filter(None, (field, labels.get(field), *_USUAL_NAMES.get(field, ())))
        candidates[field] = [first, *(name for name in others if folded(name) not in claimed)]
    return candidates


def find_columns(
    table: Table, candidates: dict[str, list[str]], problems: Problems
) -> dict[str, int]:
    header = Header(table.columns, table.header_line)
    found = {field: header.find(names, problems) for field, names in candidates.items()}
    return {field: position for field, position in found.items() if position is not None}


def report_absent(table: Table, field: str, name: str, problems: Problems) -> None:
    hint = suggestion(name, (column[:60] for column in table.columns if column))
    message = f"the file has no such column ({hint}); name the right one in columns.{field}"
    problems.add(name, message, table.header_line)
