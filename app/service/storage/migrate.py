"""Brings a database up to this version's tables."""

import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager

import sqlalchemy as sa
from alembic import command
from alembic.config import Config
from alembic.runtime.migration import MigrationContext
from alembic.script import ScriptDirectory

from app import __version__
from app.bundle import bundled
from app.errors import InputError
from app.service.storage.database import Database, create_private_file, explaining_faults

_ADVISORY_LOCK = int.from_bytes(b"caraway")
# Alembic keeps the running migration in module globals.
_one_at_a_time = threading.Lock()


def alembic_config() -> Config:
    config = Config()
    config.set_main_option("script_location", str(bundled("migrations")).replace("%", "%%"))
    return config


def migrate(database: Database) -> None:
    """One transaction under a lock, so servers may start together, or be killed meanwhile."""
    if database.file:
        create_private_file(database.file)
    with _one_at_a_time, database.write() as connection:
        if not database.is_sqlite:
            connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_ADVISORY_LOCK)))
        if not is_current(connection):
            config = alembic_config()
            config.attributes["connection"] = connection
            command.upgrade(config, "head")


def is_current(connection: sa.Connection) -> bool:
    """False if the database needs migrating. One that is newer than the code is refused."""
    scripts = ScriptDirectory.from_config(alembic_config())
    revision = MigrationContext.configure(connection).get_current_revision()
    if revision and revision not in {script.revision for script in scripts.walk_revisions()}:
        raise InputError.at(
            "CARAWAY_DATABASE_URL",
            f"this database (revision {revision}) is newer than Caraway {__version__}; "
            "install the newer version",
        )
    return revision == scripts.get_current_head()


@contextmanager
def existing_database(url: str) -> Iterator[Database]:
    """For commands that only read: nothing is created or migrated."""
    database = Database(url)
    if database.file and not database.file.is_file():
        raise InputError.at("CARAWAY_DATABASE_URL", f"there is no database at {database.file}")
    with closing(database), explaining_faults(database):
        with database.read() as connection:
            if not is_current(connection):
                message = "this database is empty or older than the code; run `caraway serve` once"
                raise InputError.at("CARAWAY_DATABASE_URL", message)
        yield database
