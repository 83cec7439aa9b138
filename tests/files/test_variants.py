"""Each ordinary way to save or type the clean file gives the same patients."""

import codecs
import csv
import unicodedata

import pytest

from tests.files.samples import CLEAN, GRID, KNEE, PATIENTS, as_csv, patients, with_column

DECIMAL_COMMAS = [[cell.replace(".", ",") for cell in row] for row in GRID]

SAVED = {
    "clean": CLEAN,
    "UTF-8 with a mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with a mark": CLEAN.encode("utf-16"),
    "UTF-16 big-endian with a mark": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16 without a mark": CLEAN.encode("utf-16-le"),
    "Windows code page": CLEAN.encode("windows-1252"),
    "decomposed accents": unicodedata.normalize("NFD", CLEAN),
    "Windows line ends": CLEAN.replace("\n", "\r\n"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "Ctrl-Z at the end": CLEAN + "\x1a",
    "semicolons": as_csv(GRID, delimiter=";"),
    "tabs": as_csv(GRID, delimiter="\t"),
    "Excel's Unicode text": as_csv(GRID, delimiter="\t").encode("utf-16"),
    "declared delimiter": "sep=;\n" + as_csv(GRID, delimiter=";"),
    "decimal commas": as_csv(DECIMAL_COMMAS, delimiter=";"),
    "quoted decimal commas": as_csv(DECIMAL_COMMAS),
    "all quoted": as_csv(GRID, quoting=csv.QUOTE_ALL),
    "padded quotes": as_csv(GRID, quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "padded cells": as_csv([[f"  {cell} " for cell in row] for row in GRID]),
    "pasted spaces": as_csv([[f"\u200b{cell}\xa0" for cell in row] for row in GRID]),
    "title": "Knee trial\nExported: ,2025-05-01\n\n" + CLEAN,
    "title as wide as the table": "Knee trial" + "," * 9 + "\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,,,,\n"),
    "delimiter after each row": CLEAN.replace("\n", ",\n"),
    "empty first column": as_csv([["", *row] for row in GRID]),
    "columns reversed": as_csv([row[::-1] for row in GRID]),
    "note over two lines": as_csv([[*row, 'a "b",\nc'] for row in GRID]),
    "upper case": CLEAN.upper(),
    "header in words": CLEAN.replace("patient_id", "Patient ID"),
    "full-width letters": CLEAN.replace("active", "ａｃｔｉｖｅ").replace("71.5", "７１．５"),
}

TYPED = [
    *(("weight", "71.5", blank, "88.25") for blank in ("NA", "n/a", ".", ".A", "NaN", "#N/A", "-")),
    ("cost", "1,234.5", "−98", "NULL"),
    ("cost", "1 234.50", "-9.8e1", ""),
    ("cost", "+1'234.5", "-98.", ""),
    *(("smoker", yes, no, no) for yes, no in ["YN", "10", "TF", ("TRUE", "FALSE")]),
    ("healed", "Yes", "no", "NA"),
    ("healed", "1.0", "0.0", ""),
    ("stage", "1.0", "2.00", "01"),
    ("patient_id", '="007"', '="008"', '="010"'),
    ("randomized_at", "04/03/2025", "14/03/2025", "02/04/2025"),
    ("randomized_at", "3/4/2025", "3/14/2025", "4/2/2025"),
    ("randomized_at", "4.3.2025", "14.3.2025", "2.4.2025"),
    ("randomized_at", "04MAR2025", "14-Mar-25", "April 2nd, 2025"),
    ("randomized_at", "20250304", "2025/03/14", "2025-04-02 00:00:00"),
    ("randomized_at", "2025-03-04T00:00Z", "2025-03-14T01:00+01:00", "2025-04-02 12:00 AM"),
]


@pytest.mark.parametrize("variant", SAVED)
def test_a_file_saved_another_way_gives_the_same_patients(variant):
    assert patients(SAVED[variant]) == PATIENTS


@pytest.mark.parametrize("column", TYPED, ids=" ".join)
def test_a_column_typed_another_way_gives_the_same_patients(column):
    assert patients(as_csv(with_column(*column))) == PATIENTS


def test_columns_and_codes_are_translated_by_the_protocol():
    content = (
        as_csv(with_column("arm", "P", "A", "A")).replace("arm", "Group").replace(",,", ",-1,")
    )
    plan = KNEE | {"columns": {"arm": "group"}}
    codes = {"arm": {"P": "placebo", "A": "active"}}
    assert patients(content, plan, codes=codes, missing=[-1]) == PATIENTS


def test_ids_that_a_program_held_as_numbers_lose_their_decimals():
    rows = patients(as_csv(with_column("patient_id", "7.0", "80.0", "100.0")))
    assert [row.patient_id for row in rows] == ["7", "80", "100"]
