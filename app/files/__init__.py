"""Tables as users save them, in and out."""

from app.files.export import MEDIA_TYPES, write_patients
from app.files.formats import load_table, read_table
from app.files.limits import MAX_FILE_BYTES
from app.files.patients import read_patients
from app.files.rows import PatientFile, PatientRow
from app.files.table import Table

__all__ = [
    "MAX_FILE_BYTES",
    "MEDIA_TYPES",
    "PatientFile",
    "PatientRow",
    "Table",
    "load_table",
    "read_patients",
    "read_table",
    "write_patients",
]
