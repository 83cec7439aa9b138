import io
import zipfile
from datetime import date

import pytest

from tests.files.samples import (
    GRID,
    PATIENTS,
    patients,
    read,
    refusal,
    saved,
    with_column,
    workbook,
)

TYPED = [
    GRID[0],
    [7, "placebo", "01", date(2025, 3, 4), 71.5, "Zürich", True, 1.0, 1234.5, 1],
    [8, "active", "01", date(2025, 3, 14), "", "NA", False, 2.0, -98, 0],
    [10, "active", "02", date(2025, 4, 2), 88.25, "NA", False, 1.0],
]


def edited(raw, old, new):
    """The workbook with its sheet's XML changed, as another program might have written it."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(raw)) as source, zipfile.ZipFile(out, "w") as target:
        assert old in source.read("xl/worksheets/sheet1.xml")
        for name in source.namelist():
            part = source.read(name)
            target.writestr(name, part.replace(old, new) if "sheet1" in name else part)
    return out.getvalue()


def test_cells_stored_as_text_give_the_same_patients():
    assert patients(saved(workbook(data=[["Knee trial"], [], *GRID]))) == PATIENTS


@pytest.mark.parametrize("epoch", ["1899-12-30", "1904-01-01"])
def test_typed_cells_give_the_same_patients_and_ids_keep_the_zeros_shown(epoch):
    book = workbook(data=TYPED)
    book.epoch = book.epoch.fromisoformat(epoch)
    for cell in book.active["A"]:
        cell.number_format = "000"
    assert patients(saved(book)) == PATIENTS


def test_the_sheet_with_the_protocols_columns_is_found_among_notes():
    codebook = [[name, "what it means"] for name in GRID[0]]
    raw = saved(workbook(codebook=codebook, data=GRID, notes=[["Locked in May"]]))
    assert patients(raw) == PATIENTS
    assert "Only the sheet 'data' was read" in read(raw).warnings[0]


def test_two_sheets_of_patients_need_a_setting():
    raw = saved(workbook(north=GRID[:2], south=[GRID[0], *GRID[2:]]))
    assert "has several sheets (north, south); name one in files.sheet" in refusal(raw)
    assert patients(raw, sheet="South") == PATIENTS[1:]
    assert "did you mean 'south'?" in refusal(raw, sheet="suoth")


def test_hidden_rows_are_read():
    book = workbook(data=GRID)
    book.active.row_dimensions[3].hidden = True
    assert patients(saved(book)) == PATIENTS


def test_a_cell_merged_over_two_patients_counts_for_both():
    book = workbook(data=GRID)
    book.active.merge_cells("C2:C3")
    assert patients(saved(book)) == PATIENTS


def test_a_formula_is_read_by_its_saved_result_and_refused_without_one():
    raw = saved(workbook(data=with_column("cost", "=1234+0.5", -98, "")))
    assert "line 2, cost: holds a formula with no saved result" in refusal(raw)
    assert patients(edited(raw, b"</f><v />", b"</f><v>1234.5</v>")) == PATIENTS


def test_a_wrongly_stated_size_drops_no_row():
    assert patients(edited(saved(workbook(data=GRID)), b"A1:J4", b"A1:B2")) == PATIENTS


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (b'<row r="4"', b'<row r="2"'),
        (b"<worksheet", b'<!DOCTYPE a [<!ENTITY b "c">]><worksheet'),
        (b"</sheetData>", b""),
    ],
)
def test_a_damaged_sheet_is_refused(old, new):
    assert "damaged" in refusal(edited(saved(workbook(data=GRID)), old, new))


@pytest.mark.parametrize(
    ("cell", "message"), [(date(2025, 1, 2), "made this a date"), (1234567890123456789, "rounded")]
)
def test_an_id_that_the_spreadsheet_has_changed_is_refused(cell, message):
    assert message in refusal(saved(workbook(data=with_column("patient_id", cell, 2, 3))))


def test_an_old_workbook_is_named_as_such():
    assert "an old .xls workbook" in refusal(b"\xd0\xcf\x11\xe0" + bytes(500))
