"""`caraway analyze`: one analysis of a file."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from app.cli.options import AsJson, ProtocolFile
from app.errors import InputError, Problem

if TYPE_CHECKING:
    from app.engine import Analysis

FIRST_LOOK = "no earlier looks were given, so these are the bounds of a first look; see --looks"


def analyze(
    protocol: ProtocolFile,
    data: Annotated[Path, typer.Argument(help="Patients as CSV, xlsx or SAS transport.")],
    looks: Annotated[
        list[Path] | None,
        typer.Option(help="JSON of an earlier analysis, or of the service's looks. Repeat it."),
    ] = None,
    final: Annotated[bool, typer.Option("--final", help="Take the last look now.")] = False,
    as_json: AsJson = False,
) -> None:
    """Analyse a file of patients, with no server."""
    from app.engine import initial_design, update
    from app.files import load_table, read_patients
    from app.protocol import load_protocol

    plan = load_protocol(protocol)
    try:
        file = read_patients(plan, load_table(data, plan.files))
        patients = [row.record() for row in file.rows]
    except InputError as error:
        raise InputError(error.problems, str(data)) from None
    earlier = [one for path in looks or () for one in _read_analyses(path)]
    earlier.sort(key=lambda one: one.number)
    full = len(patients) == plan.max_patients and not any(one.awaiting for one in patients)
    analysis = update(
        plan,
        patients,
        number=earlier[-1].number + 1 if earlier else 1,
        design=initial_design(plan),
        looks=list({one.number: one for one in earlier if one.is_look}.values()),
        occasion="final" if final or full else "scheduled",
    ).analysis
    unknown_past = (
        analysis.is_look and not looks and plan.monitoring and len(plan.monitoring.fractions) > 1
    )
    warnings = (*file.warnings, *analysis.warnings, *([FIRST_LOOK] if unknown_past else []))
    analysis = analysis.model_copy(update={"warnings": warnings})
    if as_json:
        print(analysis.model_dump_json(indent=2))
        return
    from app.cli.output.analysis import show_analysis
    from app.cli.output.terminal import terminal

    show_analysis(terminal(), plan, analysis)


def _read_analyses(path: Path) -> list["Analysis"]:
    import json

    from app.engine import Analysis

    try:
        content = json.loads(path.read_bytes())
        return [Analysis.model_validate(one) for one in content.get("items", [content])]
    except OSError as error:
        cause = f"cannot be read: {error.strerror}"
    except (ValueError, AttributeError, TypeError, RecursionError):
        cause = "holds neither the output of `analyze --json` nor the service's list of looks"
    raise InputError([Problem("", cause)], str(path))
