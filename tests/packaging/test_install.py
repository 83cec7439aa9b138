"""An installed copy has no checkout beside it, and must still find its migrations and examples."""

import json
import subprocess
import sys
import zipfile

import pytest


@pytest.fixture
def run(offline, tmp_path):
    """Runs a program outside the checkout, beside a new environment named venv."""

    def run(*command):
        result = subprocess.run(
            command, cwd=tmp_path, env=offline, capture_output=True, text=True, timeout=300
        )
        assert result.returncode == 0, result.stdout + result.stderr
        return result.stdout

    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    return run


def test_the_demo_runs_from_a_built_wheel(run, tmp_path, pytestconfig):
    root = pytestconfig.rootpath
    run("venv/bin/python", "-m", "pip", "wheel", root)
    (wheel,) = tmp_path.glob("caraway-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
    assets = [*root.glob("app/web/*/*.*")]
    assert {str(path.relative_to(root)) for path in assets if path.suffix != ".pyc"} <= packed

    run("venv/bin/python", "-m", "pip", "install", wheel)
    printed = run("venv/bin/caraway", "demo")
    assert printed.count("/signin#") == 2
    assert "Decision: " in printed


def test_the_demo_runs_from_a_git_url_and_prints_only_json(run, pytestconfig):
    if not (pytestconfig.rootpath / ".git").exists():
        pytest.skip("needs a git checkout")
    run("venv/bin/python", "-m", "pip", "install", f"git+{pytestconfig.rootpath.as_uri()}")
    result = json.loads(run("venv/bin/caraway", "demo", "--json"))
    assert result["decision"] in ("efficacy", "futility")
    assert result["looks"][-1]["monitoring"]["decision"] == result["decision"]
    assert result["trial"]["status"] == "stopped"
