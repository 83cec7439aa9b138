"""Writes patients under the protocol's own names, in a form that reads back unchanged."""

from collections.abc import Iterable
from datetime import UTC, datetime
from itertools import chain

from app.files.adsl import write_adsl
from app.files.delimited import write_csv
from app.files.layout import OPTIONAL_FIELDS, export_fields, join_names
from app.files.rows import PatientRow
from app.files.table import Cell, Format
from app.protocol import Protocol

MEDIA_TYPES: dict[str, str] = {
    "csv": "text/csv; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "xpt": "application/x-sas-xport",
}


def write_patients(protocol: Protocol, rows: Iterable[PatientRow], format: Format) -> bytes:
    rows = list(rows)
    patients = (_cells(protocol, row) for row in rows)
    if format == "xpt":
        return write_adsl(protocol, patients)
    used = {field for row in rows for field, value in _optional(row).items() if value}
    fields = [*export_fields(protocol), *filter(used.__contains__, OPTIONAL_FIELDS)]
    body = ([_with_zone(cells.get(field, "")) for field in fields] for cells in patients)
    if format == "xlsx":
        from app.files.xlsx import write_xlsx  # openpyxl is slow to import

        return write_xlsx(chain([fields], body))
    return write_csv(chain([fields], body))


def _cells(protocol: Protocol, row: PatientRow) -> dict[str, Cell]:
    values: dict[str, Cell | None] = {
        "patient_id": row.patient_id,
        "site": row.site,
        "arm": row.arm,
        "probability": row.probability,
        **_optional(row),
        **row.covariates,
        **{each.name: each.show(row.outcomes.get(each.name)) for each in protocol.outcomes},
    }
    return {field: _cell(value) for field, value in values.items()}


def _optional(row: PatientRow) -> dict[str, Cell | None]:
    return {
        "randomized_at": row.randomized_at and row.randomized_at.astimezone(UTC),
        "patient_status": row.status,
        "closed_arms": join_names(row.closed_arms),
        "awaiting": join_names(row.awaiting),
    }


def _cell(value: Cell | None) -> Cell:
    if value is None:
        return ""
    return value if isinstance(value, str | datetime) else float(value)


def _with_zone(cell: Cell) -> Cell:
    """As text, since a spreadsheet's own times have no zone."""
    return cell.isoformat().replace("+00:00", "Z") if isinstance(cell, datetime) else cell
