"""A closed trial as one zip file: a manifest, and each table as JSON lines."""

import io
import json
import zipfile
import zlib
from datetime import datetime
from pathlib import Path

import sqlalchemy as sa

from app import __version__
from app.errors import InputError, Problem
from app.service.audit.chain import plain
from app.service.storage.schema import Row, UtcTime
from app.service.verification.stored import TABLES, StoredTrial

FORMAT = 1
MAX_UNPACKED_BYTES = 4 * 2**30
_MANIFEST = "manifest.json"


def write_archive(stored: StoredTrial) -> bytes:
    manifest = {"format": FORMAT, "trial": stored.trial["id"], "software_version": __version__}
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(_MANIFEST, json.dumps(manifest))
        for name, rows in stored.tables.items():
            lines = (json.dumps(dict(row), default=plain) + "\n" for row in rows)
            archive.writestr(f"{name}.jsonl", "".join(lines))
    return content.getvalue()


def read_archive(path: Path) -> StoredTrial:
    try:
        with zipfile.ZipFile(path) as archive:
            return _read(archive)
    except OSError as error:
        fault = f"cannot be read: {error.strerror}"
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        fault = f"is damaged, or is not a trial archive: {error}"
    except (KeyError, TypeError, ValueError) as error:
        fault = f"is not a whole trial archive: {error}"
    raise InputError([Problem("", fault)], str(path))


def _read(archive: zipfile.ZipFile) -> StoredTrial:
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise ValueError(f"it unpacks to more than {MAX_UNPACKED_BYTES >> 30} GiB")
    if (found := json.loads(archive.read(_MANIFEST))["format"]) != FORMAT:
        raise ValueError(f"Caraway {__version__} reads format {FORMAT}, and this is {found}")
    tables = {}
    for name, table in TABLES.items():
        with archive.open(f"{name}.jsonl") as lines:
            tables[name] = [_restore(table, json.loads(line)) for line in lines]
    if len(tables["trials"]) != 1:
        raise ValueError("trials.jsonl must hold one trial")
    return StoredTrial(tables)


def _restore(table: sa.Table, row: Row) -> Row:
    return {
        column.name: datetime.fromisoformat(value)
        if (value := row[column.name]) is not None and isinstance(column.type, UtcTime)
        else value
        for column in table.columns
    }
