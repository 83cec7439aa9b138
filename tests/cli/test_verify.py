import json
import zipfile

import pytest
from typer.testing import CliRunner

from app.cli.main import build
from app.errors import InputError
from tests.service.processes import caraway
from tests.service.support import MONITORING, Service, ok


def verify(*arguments):
    return CliRunner().invoke(
        build(("verify",)), ["verify", *map(str, arguments)], catch_exceptions=False
    )


@pytest.fixture
def trial(tmp_path, monkeypatch):
    url = f"sqlite:///{tmp_path}/trial.db"
    monkeypatch.setenv("CARAWAY_DATABASE_URL", url)
    with Service(url) as service:
        trial = service.create_trial(monitoring=MONITORING, allocation={"method": "blocks"})
        trial.play(20)
        yield trial


@pytest.fixture
def archive(trial, tmp_path):
    ok(trial.decide("stop"), 201)
    (path := tmp_path / "pilot.zip").write_bytes(trial.statistician.get("/archive").content)
    return path


def test_a_sound_trial_passes_and_prints_its_head(trial):
    result = verify("pilot", "--head", trial.head())
    assert (result.exit_code, result.stdout.split()[-1]) == (0, trial.head())
    checked = {
        each["name"]: each["checked"]
        for each in json.loads(verify("pilot", "--json").stdout)["checks"]
    }
    assert (checked["draws"], checked["analyses"]) == (20, 1)


def test_a_changed_outcome_fails_and_is_named(trial):
    trial.server.sql("UPDATE outcomes SET value = 0 WHERE patient_id = 'p0007'")
    result = verify("pilot")
    assert result.exit_code == 1
    assert "'score' of patient p0007 differs" in result.stdout


def test_an_archive_is_checked_with_no_database(archive, tmp_path):
    result = caraway(f"sqlite:///{tmp_path}/absent.db", "verify", archive)
    assert (result.returncode, result.stderr) == (0, "")
    assert not (tmp_path / "absent.db").exists()


def test_an_edited_archive_fails(archive, tmp_path):
    with zipfile.ZipFile(archive) as old, zipfile.ZipFile(tmp_path / "edited.zip", "w") as new:
        for name in old.namelist():
            content = old.read(name)
            edit = name == "assignments.jsonl"
            new.writestr(name, content.replace(b'"verum"', b'"placebo"', 1) if edit else content)
    result = verify(tmp_path / "edited.zip")
    assert result.exit_code == 1
    assert "differs from the replayed draw in arm" in result.stdout


def test_a_mistake_is_a_message(trial, archive, tmp_path, monkeypatch):
    (tmp_path / "cut.zip").write_bytes(archive.read_bytes()[:-100])
    zipfile.ZipFile(tmp_path / "empty.zip", "w").close()
    trial.server.sql("UPDATE assignments SET covariates = 'not JSON'")
    for arguments, message in [
        (["pilto"], "did you mean 'pilot'"),
        (["pilot", "--head", "12"], "--head: must be"),
        (["pilot"], "assignments: a stored value is damaged"),
        ([tmp_path / "absent.zip"], "No such file"),
        ([tmp_path / "cut.zip"], "is damaged"),
        ([tmp_path / "empty.zip"], "not a whole trial archive"),
    ]:
        with pytest.raises(InputError, match=message):
            verify(*arguments)
    monkeypatch.setenv("CARAWAY_DATABASE_URL", f"sqlite:///{tmp_path}/absent.db")
    with pytest.raises(InputError, match="there is no database"):
        verify("pilot")
