"""The columns of an export, and how a set of names is held in one cell."""

import csv
import io
from collections.abc import Iterable

from app.files.table import EXPORT_START, Table
from app.protocol import Protocol
from app.protocol.consistency import FILE_FIELDS

OPTIONAL_FIELDS = tuple(field for field in FILE_FIELDS if field not in EXPORT_START)


def measured_fields(protocol: Protocol) -> list[str]:
    return [*protocol.covariates, *(outcome.name for outcome in protocol.outcomes)]


def export_fields(protocol: Protocol) -> list[str]:
    """The columns that every export has. A declared `site` covariate appears once."""
    return list(dict.fromkeys([*EXPORT_START, *measured_fields(protocol)]))


def is_export(protocol: Protocol, table: Table) -> bool:
    """Whether the table has our own layout, to which settings for other files do not apply."""
    fixed, columns = export_fields(protocol), list(table.columns)
    return (
        table.delimiter in (",", None)
        and columns[: len(fixed)] == fixed
        and set(columns[len(fixed) :]) <= set(OPTIONAL_FIELDS)
    )


def join_names(names: Iterable[str]) -> str:
    out = io.StringIO()
    csv.writer(out, delimiter=";", lineterminator="").writerow(sorted(names))
    return out.getvalue()


def split_names(text: str) -> list[str]:
    names = next(csv.reader([" ".join(text.splitlines())], delimiter=";"), [])
    return [name.strip() for name in names if name.strip()]
