"""`caraway simulate`: operating characteristics."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated

import typer

from app.cli.options import AsJson, ProtocolFile
from app.errors import InputError


def simulate(
    protocol: ProtocolFile,
    scenario: Annotated[
        Path, typer.Argument(help="How patients arrive and fare, as YAML or JSON.")
    ],
    runs: Annotated[int, typer.Option(min=1, max=10_000_000, help="Trials to play.")] = 1000,
    seed: Annotated[int, typer.Option(min=0, help="The same seed gives the same numbers.")] = 1,
    workers: Annotated[int, typer.Option(min=1, max=256, help="Local processes.")] = 1,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")
    ] = None,
    compare: Annotated[
        bool,
        typer.Option(
            "--compare", help="Also play it with fixed allocation, and with no adjustment."
        ),
    ] = False,
    report: Annotated[
        Path | None, typer.Option(help="Write one HTML page, with plots, to this file.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Play a protocol many times against a scenario."""
    from app import simulation
    from app.protocol import load_protocol
    from app.simulation.jobs import workforce
    from app.simulation.study import alternatives_to

    plan = load_protocol(protocol)
    population = simulation.load_population(plan, scenario)
    if report and (report.is_dir() or not report.parent.is_dir()):
        raise InputError.at("--report", f"{report} is not a file in an existing folder")
    total = runs * (1 + compare * len(alternatives_to(plan)))
    with workforce(workers, scheduler) as executor, _progress(total) as advance:
        result = simulation.simulate(
            population, runs, seed, compare=compare, executor=executor, advance=advance
        )
    if as_json:
        print(result.model_dump_json(indent=2))
    else:
        from app.cli.output.terminal import show, show_notes, terminal
        from app.simulation.presentation import headline, tables

        console = terminal()
        console.print(f"{plan.title or plan.id}\n{headline(result)}")
        show(console, tables(result))
        show_notes(console, "Notes", result.notes)
    if report:
        from app.simulation.report import render_report

        try:
            report.write_text(render_report(population, result), encoding="utf-8")
        except OSError as error:
            raise InputError.at("--report", f"cannot write {report}: {error.strerror}") from None


@contextmanager
def _progress(total: int) -> Iterator[Callable[[int], object]]:
    if not sys.stderr.isatty():
        yield int
        return
    from rich.console import Console
    from rich.progress import MofNCompleteColumn, Progress

    columns = (*Progress.get_default_columns(), MofNCompleteColumn())
    # Without a thread of its own, the bar cannot hold a lock while the workers are forked.
    with Progress(
        *columns, console=Console(stderr=True), transient=True, auto_refresh=False
    ) as bar:
        task = bar.add_task("Simulating", total=total)
        yield lambda runs: bar.update(task, advance=runs, refresh=True)
