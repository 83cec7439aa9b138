"""`caraway demo`: serves, and plays a trial through the HTTP API up to its decision."""

import signal
import sys
from typing import Annotated

import typer

_WATCHABLE_PACE = 0.25


def demo(
    as_json: Annotated[bool, typer.Option("--json", help="Print the result as JSON.")] = False,
    keep_serving: Annotated[
        bool | None,
        typer.Option(
            "--serve/--exit", help="After the decision.", show_default="serve, in a terminal"
        ),
    ] = None,
    pace: Annotated[
        float | None,
        typer.Option(
            min=0,
            max=60,
            help="Seconds to wait after each analysis.",
            show_default=f"{_WATCHABLE_PACE} in a terminal",
        ),
    ] = None,
) -> None:
    """Play a simulated trial on a temporary server, and watch it in a browser."""
    from app.cli.serve import build_app
    from app.demo.run import run_demo
    from app.demo.server import temporary_server

    watched = sys.stdout.isatty() and sys.stdin.isatty() and not as_json
    # Being terminated must remove the temporary database, as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with temporary_server(build_app) as server:
        run_demo(
            server,
            as_json=as_json,
            keep_serving=watched if keep_serving is None else keep_serving,
            pace=_WATCHABLE_PACE * watched if pace is None else pace,
        )
