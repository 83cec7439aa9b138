import sys
from dataclasses import dataclass
from unittest import mock

import pytest

from app.cli.main import main


@dataclass
class Ran:
    code: int
    out: str
    err: str


def caraway(capsys, *arguments):
    """Runs the command in this process, as its script would."""
    with (
        mock.patch.object(sys, "argv", ["caraway", *map(str, arguments)]),
        pytest.raises(SystemExit) as end,
    ):
        main()
    return Ran(end.value.code, *capsys.readouterr())
