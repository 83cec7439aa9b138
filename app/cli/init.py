"""`caraway init`: drafts a protocol."""

import re
import sys
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from app.errors import InputError

_READING = "Reading the file"


def init(
    file: Annotated[
        Path | None,
        typer.Argument(help="Patients as CSV, xlsx or SAS transport, or a REDCap data dictionary."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="Write to this new file, not the screen.")
    ] = None,
    trial_id: Annotated[str | None, typer.Option("--id", help="The trial's name in URLs.")] = None,
    arm: Annotated[str | None, typer.Option(help="The column that holds the arm.")] = None,
    control: Annotated[str | None, typer.Option(help="The control arm.")] = None,
    outcome: Annotated[
        list[str] | None, typer.Option(help="An outcome's column. Repeat it; the first is primary.")
    ] = None,
    covariate: Annotated[
        list[str] | None, typer.Option(help="A baseline column to adjust for. Repeat it.")
    ] = None,
    sheet: Annotated[
        str | None, typer.Option(help="The worksheet or SAS data set.", rich_help_panel=_READING)
    ] = None,
    header_row: Annotated[
        int | None, typer.Option(help="The line of the column names.", rich_help_panel=_READING)
    ] = None,
    decimal: Annotated[
        str | None, typer.Option(help="The decimal mark: . or ,", rich_help_panel=_READING)
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(help="Such as windows-1250.", rich_help_panel=_READING)
    ] = None,
    short_rows: Annotated[
        bool,
        typer.Option(
            "--short-rows", help="Rows leave off blank last cells.", rich_help_panel=_READING
        ),
    ] = False,
) -> None:
    """Draft a commented protocol from nothing, a data file or a REDCap data dictionary."""
    from app.files import load_table
    from app.files.drafting import Choices, draft_protocol
    from app.protocol.file_format import FileFormat
    from app.protocol.section import validate

    settings = {
        "sheet": sheet,
        "header_row": header_row,
        "decimal": decimal,
        "encoding": encoding,
        "short_rows": short_rows,
    }
    choices = Choices(
        trial_id or _slug(output or file), arm, control, outcome or (), covariate or ()
    )
    try:
        table = load_table(file, validate(FileFormat, settings)) if file else None
        draft = draft_protocol(table, choices)
    except InputError as error:
        raise _with_options(error, *settings) from None
    if output:
        _write_new(output, draft.text)
        print(f"Wrote {output}. Settle each line marked CHECK.", file=sys.stderr)
    else:
        # Bytes, since a protocol is UTF-8 whatever the terminal's code page.
        sys.stdout.buffer.write(draft.text.encode())
        sys.stdout.flush()
    for note in draft.notes:
        print(f"note: {note}", file=sys.stderr)


def _slug(path: Path | None) -> str:
    stem = path.name.partition(".")[0] if path else ""
    return re.sub(r"[^a-z0-9]+", "-", stem.lower()).strip("-")[:64] or "my-trial"


def _with_options(error: InputError, *settings: str) -> InputError:
    """There is no protocol yet, so advice about its `files` is given as advice about options."""

    def respell(text: str) -> str:
        for key in settings:
            text = text.replace(f"files.{key}", f"--{key.replace('_', '-')}")
        return text.replace("set --short-rows to true", "add --short-rows")

    problems = (
        replace(problem, field=respell(problem.field), message=respell(problem.message))
        for problem in error.problems
    )
    return InputError(problems, error.source)


def _write_new(path: Path, text: str) -> None:
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(text)
    except FileExistsError:
        raise InputError.at("--output", f"{path} exists; choose another name") from None
    except OSError as error:
        raise InputError.at("--output", f"{path} cannot be written: {error.strerror}") from None
