import socket
import stat
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest import mock

import pytest
import sqlalchemy as sa
from alembic.autogenerate import compare_metadata
from alembic.runtime.migration import MigrationContext

from app.errors import InputError
from app.service.settings import read_settings
from app.service.storage.catalog import metadata
from app.service.storage.database import Database
from app.service.storage.migrate import migrate
from tests.service.support import Service, ok, refused


def test_the_migrations_make_the_tables_that_the_code_expects(service):
    with service.runtime.database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_commits_are_durable(service):
    if service.runtime.database.is_sqlite:
        assert service.sql("PRAGMA journal_mode") + service.sql("PRAGMA synchronous") == [
            ("wal",),
            (2,),
        ]
    else:
        assert service.sql("SHOW synchronous_commit") != [("off",)]


def test_servers_may_start_together(database_url):
    def start(_):
        with closing(Database(database_url)) as database:
            migrate(database)
            with database.read() as connection:
                return connection.exec_driver_sql("SELECT count(*) FROM alembic_version").scalar()

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(start, range(3))) == [1, 1, 1]


def test_a_newer_database_is_refused(database_url):
    with Service(database_url) as service:
        service.sql("UPDATE alembic_version SET version_num = '9999'")
    with pytest.raises(InputError, match="newer than Caraway"), Service(database_url):
        pass


def test_the_sqlite_files_are_private(tmp_path):
    with Service(f"sqlite:///{tmp_path}/trial.db") as service:
        service.create_trial()
        modes = {file.name: stat.S_IMODE(file.stat().st_mode) for file in tmp_path.iterdir()}
    assert modes == dict.fromkeys(["trial.db", "trial.db-wal", "trial.db-shm"], 0o600)


def test_a_fault_half_way_leaves_nothing_behind(service, caplog):
    trial = service.create_trial(allocation={"method": "blocks"}, blinding="blinded")
    head = trial.head()
    with mock.patch(
        "app.service.enrollment.randomize.enroll_until_full", side_effect=KeyError("verum")
    ):
        reply = trial.randomize("a")
    refused(reply, 500)
    assert "KeyError" in caplog.text and "verum" not in caplog.text + reply.text
    assert (trial.head(), trial.mismatches()) == (head, [])
    ok(trial.randomize("a"), 201)


def test_a_full_disk_gives_503_and_needs_no_restart(tmp_path):
    with Service(f"sqlite:///{tmp_path}/trial.db") as service:
        trial, engine = service.create_trial(), service.runtime.database.engine

        def fill(connection, *_):
            connection.execute("PRAGMA max_page_count=1")

        sa.event.listen(engine, "checkout", fill)
        replies = [trial.randomize(f"p{number}") for number in range(30)]
        sa.event.remove(engine, "checkout", fill)
        engine.dispose()
        refused(replies[-1], 503, code="database_unavailable")
        assert int(replies[-1].headers["Retry-After"]) > 0
        ok(trial.randomize("p29"), 201)
        assert trial.state()["enrolled"] == 1 + sum(reply.status_code == 201 for reply in replies)
        assert trial.mismatches() == []


def test_an_unreachable_database_gives_503_and_needs_no_restart(trial, tmp_path):
    service, engine = trial.server, trial.server.runtime.database.engine
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))

        def go_astray(dialect, *_):
            if dialect.name == "sqlite":
                return dialect.loaded_dbapi.connect(tmp_path / "unmounted" / "trial.db")
            return dialect.loaded_dbapi.connect(host="127.0.0.1", port=deaf.getsockname()[1])

        engine.dispose()
        sa.event.listen(engine, "do_connect", go_astray)
        replies = [trial.randomize("a"), *map(service.client.get, ("/readyz", "/healthz"))]
        sa.event.remove(engine, "do_connect", go_astray)
    assert [reply.status_code for reply in replies] == [503, 503, 200]
    assert "Retry-After" in replies[0].headers
    ok(trial.randomize("a"), 201)


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("DATABASE_URL", "sqlite://", "in memory"),
        ("DATABASE_URL", "mysql://host/trials", "not supported"),
        ("DATABASE_URL", "trials.db", "not a database URL"),
        ("RATE_LIMIT", "-1", "CARAWAY_RATE_LIMIT"),
        ("WEBHOOK_URL", "https://example.org/", "CARAWAY_WEBHOOK_SECRET"),
    ],
)
def test_a_wrong_setting_is_named(monkeypatch, name, value, message):
    monkeypatch.setenv(f"CARAWAY_{name}", value)
    with pytest.raises(InputError, match=message):
        Database(read_settings().database_url)
