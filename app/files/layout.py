"""The columns of an export, and how a set of names is held in one cell."""

import csv
import io
from collections.abc import Collection
from itertools import chain

from app.files.adsl import adsl_columns, adsl_names
from app.files.companions import count_fields, event_fields, outcomes_with_columns
from app.files.later_fields import draw_owners
from app.files.table import EXPORT_START, Table
from app.protocol import Protocol
from app.protocol.consistency import FILE_FIELDS

_OPTIONAL = tuple(field for field in FILE_FIELDS if field not in (*EXPORT_START, "pair"))


def measured_fields(protocol: Protocol) -> list[str]:
    """Covariates, interim values, later draws, then outcomes, with each event after its time."""
    events = event_fields(protocol)
    parts = ((each.name, events.get(each.name)) for each in outcomes_with_columns(protocol))
    return [*protocol.variables, *draw_owners(protocol), *filter(None, chain(*parts))]


def design_fields(protocol: Protocol) -> list[str]:
    return ["pair"] if protocol.allocation.method == "pairs" else []


def optional_fields(protocol: Protocol) -> list[str]:
    """The columns that an export has when some patient needs them."""
    return [*_OPTIONAL, *count_fields(protocol).values()]


def export_fields(protocol: Protocol) -> list[str]:
    """The columns that every export has. A declared `site` covariate appears once."""
    return list(
        dict.fromkeys([*EXPORT_START, *design_fields(protocol), *measured_fields(protocol)])
    )


def exported_names(protocol: Protocol, table: Table) -> dict[str, str] | None:
    """Each field's column if the table is laid out as our export, and otherwise None.

    The protocol's `columns` and `files` describe other files, and must not bend an export.
    """
    fixed, columns = export_fields(protocol), list(table.columns)
    if table.format == "xpt":
        return adsl_names(protocol) if columns == adsl_columns(protocol) else None
    optional = set(columns[len(fixed) :]) <= set(optional_fields(protocol))
    if table.delimiter in (",", None) and columns[: len(fixed)] == fixed and optional:
        return {field: field for field in columns}
    return None


def join_names(names: Collection[str]) -> str:
    if not names:
        return ""
    out = io.StringIO()
    csv.writer(out, delimiter=";", lineterminator="").writerow(sorted(names))
    return out.getvalue()


def split_names(text: str) -> list[str]:
    names = next(csv.reader([" ".join(text.splitlines())], delimiter=";"), [])
    return [name.strip() for name in names if name.strip()]
