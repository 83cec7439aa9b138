import stat
from concurrent.futures import ThreadPoolExecutor

import pytest

from app.cli.backup import backup
from app.cli.restore import restore
from app.errors import InputError
from tests.service.support import Service, ok, refused


@pytest.fixture
def use(tmp_path, monkeypatch):
    def point_at(name):
        monkeypatch.setenv("CARAWAY_DATABASE_URL", url := f"sqlite:///{tmp_path / name}")
        return url

    return point_at


def test_a_backup_taken_under_load_restores_paused_and_verifies(use, tmp_path):
    with Service(use("live.db")) as service, ThreadPoolExecutor(1) as pool:
        trial = service.create_trial(allocation={"method": "blocks"})
        before = trial.play(10)
        during = pool.submit(trial.enroll, 20)
        backup(tmp_path / "backup.db")
        during.result()
        later = trial.statistician.get("/export").content
    assert stat.S_IMODE((tmp_path / "backup.db").stat().st_mode) == 0o600

    url = use("restored.db")
    restore(tmp_path / "backup.db")
    with Service(url) as restored:
        service.client, service.runtime = restored.client, restored.runtime
        arms = [patient["arm"] for patient in trial.north.items("/patients")]
        assert arms[:10] == [patient["arm"] for patient in before]
        refused(trial.randomize(), 409, code="not_enrolling")
        ok(trial.statistician.post("/import", content=later))
        ok(trial.decide("resume"), 201)
        ok(trial.randomize(), 201)
        assert trial.state()["enrolled"] == 31
        assert (len(trial.events("database.restored")), trial.mismatches()) == (1, [])


def test_nothing_is_overwritten_and_no_draft_is_left(use, tmp_path, monkeypatch):
    with Service(use("live.db")):
        backup(tmp_path / "backup.db")
    (tmp_path / "notes.txt").write_text("Not a database. " * 99)
    (tmp_path / "empty.db").touch()
    files = set(tmp_path.iterdir())
    for database, command, file, message in [
        ("live.db", backup, "backup.db", "exists already"),
        ("live.db", backup, "no/such/folder.db", "cannot be written"),
        ("live.db", restore, "backup.db", "exists already"),
        ("new.db", backup, "other.db", "no such file"),
        ("new.db", restore, "notes.txt", "not a database"),
        ("new.db", restore, "empty.db", "not a Caraway database"),
    ]:
        use(database)
        with pytest.raises(InputError, match=message):
            command(tmp_path / file)
    assert set(tmp_path.iterdir()) == files
    monkeypatch.setenv("CARAWAY_DATABASE_URL", "postgresql:///trials")
    with pytest.raises(InputError, match="pg_dump"):
        backup(tmp_path / "other.db")
