"""How the server starts one of its own modules as a process."""

import os
import sys


def child_command(module: str) -> list[str]:
    # -P, so that a folder named app in the working directory is not imported.
    return [sys.executable, "-P", "-m", module]


def child_environment() -> dict[str, str]:
    return {"OMP_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
