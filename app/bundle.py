"""Finds the folders that sit at the top of a checkout and inside an installed wheel."""

from pathlib import Path
from typing import Literal


def bundled(folder: Literal["migrations", "examples"]) -> Path:
    package = Path(__file__).parent
    installed = package / "bundled" / folder
    return installed if installed.is_dir() else package.parent / folder
