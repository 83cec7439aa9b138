"""Tables on a terminal. Names from a protocol are shown as they are, never read as markup."""

from collections.abc import Iterable

from rich import box
from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from app.tables import Table


def terminal() -> Console:
    """A file or a pipe has no width, so nothing is squeezed to fit one."""
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = 200
    return console


def show(console: Console, tables: Iterable[Table]) -> None:
    for table in tables:
        grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for position, name in enumerate(table.header):
            labelled = position < table.labels
            grid.add_column(Text(name), justify="left" if labelled else "right", overflow="fold")
        for row in table.rows:
            grid.add_row(*map(Text, row))
        console.print()
        console.print(Text(table.title, style="bold"))
        console.print(grid)
        if table.note:
            console.print(Text(table.note, style="dim"))


def show_notes(console: Console, heading: str, notes: Iterable[str]) -> None:
    for position, note in enumerate(notes):
        if position == 0:
            console.print(Text(f"\n{heading}", style="bold yellow"))
        console.print(Text(f"- {note}"))
