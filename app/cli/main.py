"""Finds the subcommand, and turns a user's mistake into a message."""

import io
import os
import sys
from importlib import import_module
from typing import Annotated

import typer

from app import __version__
from app.errors import InputError

COMMANDS = (
    "demo",
    "init",
    "boundaries",
    "simulate",
    "serve",
    "analyze",
    "verify",
    "backup",
    "restore",
    "schema",
)
"""Each is a function of that name in the module of that name, which imports its work lazily."""


def _print_version(asked: bool) -> None:
    if asked:
        print(f"caraway {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    """Plan, run and analyse adaptive clinical trials."""


def build(names: tuple[str, ...] = COMMANDS) -> typer.Typer:
    cli = typer.Typer(
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        # A traceback with local variables would print patient data.
        pretty_exceptions_enable=False,
    )
    for name in names:
        cli.command(name)(getattr(import_module(f"app.cli.{name}"), name))
    return cli


def main() -> None:
    # The matrices are small: BLAS threads only fight the worker processes for cores.
    os.environ.setdefault("OMP_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        # Names may hold any letter, and a pipe's default encoding may not.
        if isinstance(stream, io.TextIOWrapper) and stream.encoding.lower() != "utf-8":
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    chosen = tuple(name for name in COMMANDS if sys.argv[1:2] == [name])
    try:
        build(chosen or COMMANDS)(prog_name="caraway")
    except InputError as error:
        for line in str(error).splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(1)
