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
        return result

    run(sys.executable, "-m", "venv", "--without-pip", "venv")
    return run


def test_the_demo_runs_from_a_built_wheel_and_prints_only_json(run, tmp_path, pytestconfig):
    root = pytestconfig.rootpath
    run("venv/bin/python", "-m", "pip", "wheel", root)
    (wheel,) = tmp_path.glob("caraway-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        packed = set(archive.namelist())
    assets = [*root.glob("app/web/*/*.*")]
    assert {str(path.relative_to(root)) for path in assets if path.suffix != ".pyc"} <= packed

    run("venv/bin/python", "-m", "pip", "install", wheel)
    demo = run("venv/bin/caraway", "demo", "--json")
    assert demo.stderr.count("/signin#") == 2
    assert "Decision: " in demo.stderr
    result = json.loads(demo.stdout)
    assert result["decision"] in ("efficacy", "futility")
    assert result["looks"][-1]["monitoring"]["decision"] == result["decision"]
    assert result["trial"]["status"] == "stopped"


def test_the_demo_runs_from_a_git_url(run, offline, tmp_path, pytestconfig):
    """Up to its first look, by when it has used the migrations, examples, worker and bounds."""
    if not (pytestconfig.rootpath / ".git").exists():
        pytest.skip("needs a git checkout")
    run("venv/bin/python", "-m", "pip", "install", f"git+{pytestconfig.rootpath.as_uri()}")
    command, printed = ["venv/bin/caraway", "demo"], ""
    with subprocess.Popen(
        command, cwd=tmp_path, env=offline, stdout=subprocess.PIPE, text=True
    ) as demo:
        try:
            while "look 1" not in printed:
                line = demo.stdout.readline()
                assert line, printed
                printed += line
        finally:
            demo.terminate()
            demo.communicate(timeout=60)
    assert printed.count("/signin#") == 2
