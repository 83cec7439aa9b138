"""One small trial, the patients that its clean file holds, and ways to read and save it."""

import csv
import io
from dataclasses import replace
from datetime import UTC, datetime

import openpyxl
import pytest

from app.errors import InputError
from app.files import PatientRow, read_patients, read_table
from app.protocol import build_protocol

KNEE = {
    "id": "knee",
    "arms": ["placebo", "active"],
    "covariates": {
        "weight": {"type": "number", "min": 30, "max": 200, "optional": True},
        "region": {"type": "category", "levels": ["Zürich", "NA"]},
        "smoker": {"type": "category", "levels": ["no", "yes"]},
        "stage": {"type": "category", "levels": [1, 2]},
    },
    "outcomes": [{"name": "cost", "type": "continuous"}, {"name": "healed", "type": "binary"}],
}

CLEAN = """\
patient_id,arm,site,randomized_at,weight,region,smoker,stage,cost,healed
007,placebo,01,2025-03-04,71.5,Zürich,yes,1,1234.5,1
008,active,01,2025-03-14,,NA,no,2,-98,0
010,active,02,2025-04-02,88.25,NA,no,1,,
"""
GRID = list(csv.reader(CLEAN.splitlines()))


def _patient(patient_id, arm, site, day, covariates, outcomes):
    return PatientRow(
        patient_id=patient_id,
        arm=arm,
        site=site,
        randomized_at=datetime(2025, *day, tzinfo=UTC),
        covariates=dict(zip(KNEE["covariates"], covariates, strict=True)),
        outcomes=dict(zip(("cost", "healed"), outcomes, strict=True)),
    )


PATIENTS = [
    _patient("007", "placebo", "01", (3, 4), (71.5, "Zürich", "yes", "1"), (1234.5, 1)),
    _patient("008", "active", "01", (3, 14), (None, "NA", "no", "2"), (-98, 0)),
    _patient("010", "active", "02", (4, 2), (88.25, "NA", "no", "1"), (None, None)),
]


def read(content, plan=KNEE, *, require_assignments=True, **files):
    protocol = build_protocol(plan | {"files": plan.get("files", {}) | files})
    table = read_table(content.encode() if isinstance(content, str) else content, protocol.files)
    return read_patients(protocol, table, require_assignments=require_assignments)


def patients(content, plan=KNEE, **options):
    """Without their line numbers, which a title or an empty row moves."""
    return [replace(row, line=0) for row in read(content, plan, **options).rows]


def refusal(content, plan=KNEE, **options):
    with pytest.raises(InputError) as caught:
        read(content, plan, **options)
    return str(caught.value)


def with_column(name, *cells):
    position = GRID[0].index(name)
    rows = zip(GRID, (name, *cells), strict=True)
    return [[*row[:position], cell, *row[position + 1 :]] for row, cell in rows]


def as_csv(grid, **dialect):
    out = io.StringIO()
    csv.writer(out, **dialect).writerows(grid)
    return out.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, grid in sheets.items():
        sheet = book.create_sheet(title)
        for row in grid:
            sheet.append([None if cell == "" else cell for cell in row])
    return book


def saved(book):
    book.save(out := io.BytesIO())
    return out.getvalue()
