import os
import sysconfig
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def offline(tmp_path_factory):
    """An environment in which pip installs Caraway alone, and its dependencies are borrowed."""
    borrowed = tmp_path_factory.mktemp("borrowed")
    for path in Path(sysconfig.get_path("purelib")).iterdir():
        if "caraway" not in path.name and path.name != "app":
            (borrowed / path.name).symlink_to(path)
    variables = {name: value for name, value in os.environ.items() if "CARAWAY" not in name}
    return variables | {
        "PYTHONPATH": str(borrowed),
        "PIP_NO_INDEX": "1",
        "PIP_NO_DEPS": "1",
        # For pip, it is false that turns isolation off.
        "PIP_NO_BUILD_ISOLATION": "false",
        "PIP_DISABLE_PIP_VERSION_CHECK": "1",
    }
