"""Durable transactions on SQLite and PostgreSQL."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import sqlalchemy as sa
from sqlalchemy import exc

from app.errors import InputError

UNAVAILABLE = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError)
"""The database is away, full or too busy. The same request may succeed later."""

LOCK_SECONDS = 30
_SETTING = "CARAWAY_DATABASE_URL"


class Database:
    def __init__(self, url: str) -> None:
        self.url = _parse(url)
        self.is_sqlite = self.url.get_backend_name() == "sqlite"
        self.engine = _sqlite_engine(self.url) if self.is_sqlite else _postgres_engine(self.url)
        # SQLite's own wait for the lock sleeps and polls, which starves some writers under load.
        self._writer = threading.Lock()

    @property
    def file(self) -> Path | None:
        return Path(self.url.database or "") if self.is_sqlite else None

    @contextmanager
    def read(self) -> Iterator[sa.Connection]:
        """One consistent snapshot, which blocks no writer."""
        with self.engine.connect() as connection:
            if self.is_sqlite:
                connection.exec_driver_sql("BEGIN")
            else:
                connection.execution_options(isolation_level="REPEATABLE READ")
            yield connection

    @contextmanager
    def write(self) -> Iterator[sa.Connection]:
        """A transaction that is on disk when the block ends.

        SQLite has one writer at a time. On PostgreSQL the caller locks the rows that it needs.
        """
        if not self.is_sqlite:
            with self.engine.begin() as connection:
                yield connection
            return
        if not self._writer.acquire(timeout=LOCK_SECONDS):
            raise exc.TimeoutError("another write holds the database")
        try:
            with self.engine.begin() as connection:
                connection.exec_driver_sql("BEGIN IMMEDIATE")
                yield connection
        finally:
            self._writer.release()

    def close(self) -> None:
        self.engine.dispose()


@contextmanager
def explaining_faults(database: Database) -> Iterator[None]:
    """For commands: a database that cannot be opened is a wrong setting, not a crash."""
    try:
        yield
    except (exc.DBAPIError, OSError) as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        place = database.file or database.url.set(query={}).render_as_string()
        raise InputError.at(_SETTING, f"cannot use {place}: {cause}") from None


def _parse(text: str) -> sa.URL:
    forms = "write sqlite:///FILE or postgresql://USER:PASSWORD@HOST/DATABASE"
    try:
        url = sa.make_url(text)
    except (exc.ArgumentError, ValueError):
        raise InputError.at(_SETTING, f"is not a database URL; {forms}") from None
    backend = url.get_backend_name()
    if backend in ("postgres", "postgresql"):
        return url.set(drivername="postgresql+psycopg")
    if backend != "sqlite":
        raise InputError.at(_SETTING, f"{backend} is not supported; {forms}")
    if url.database in (None, "", ":memory:"):
        raise InputError.at(_SETTING, f"a database in memory would lose assignments; {forms}")
    return sa.URL.create("sqlite", database=url.database)


def _sqlite_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(
        url,
        hide_parameters=True,
        pool_size=10,
        max_overflow=-1,
        # With no isolation level the driver opens no transaction itself; `Database` does.
        connect_args={"timeout": LOCK_SECONDS, "isolation_level": None},
    )

    @sa.event.listens_for(engine, "connect")
    def make_durable(connection: sqlite3.Connection, _record: object) -> None:
        _switch_to_wal(connection)
        connection.execute("PRAGMA synchronous=FULL")
        # Without this, macOS reports a write as done while it is still in the drive's cache.
        connection.execute("PRAGMA fullfsync=ON")
        connection.execute("PRAGMA foreign_keys=ON")

    return engine


def create_private_file(path: Path) -> None:
    """The file holds seeds and arms. SQLite gives its -wal and -shm files the same mode."""
    try:
        # Only a new file is opened: closing any descriptor would drop SQLite's locks on it.
        os.close(os.open(path, os.O_CREAT | os.O_EXCL | os.O_WRONLY, 0o600))
    except FileExistsError:
        if path.is_file() and path.stat().st_mode & 0o077:
            path.chmod(0o600)


def _switch_to_wal(connection: sqlite3.Connection) -> None:
    """Servers that open a new file together get SQLITE_BUSY here at once, with no wait."""
    deadline = time.monotonic() + LOCK_SECONDS
    while True:
        try:
            connection.execute("PRAGMA journal_mode=WAL")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


def _postgres_engine(url: sa.URL) -> sa.Engine:
    engine = sa.create_engine(
        url,
        hide_parameters=True,
        # After waiting for a trial's lock, a writer must see what the last holder committed.
        isolation_level="READ COMMITTED",
        pool_size=10,
        max_overflow=10,
        pool_timeout=LOCK_SECONDS,
        pool_pre_ping=True,
        connect_args={} if "connect_timeout" in url.query else {"connect_timeout": 5},
    )

    @sa.event.listens_for(engine, "connect")
    def make_durable(connection: Any, _record: object) -> None:
        connection.execute(f"SET lock_timeout = '{LOCK_SECONDS}s'")
        # A server that freezes, or loses its network, must not keep a trial's lock for ever.
        connection.execute("SET idle_in_transaction_session_timeout = '5min'")
        # Any value but off is durable, and a stricter one, set for replicas, must stay.
        connection.execute(
            "SELECT set_config('synchronous_commit', 'on', false)"
            " WHERE current_setting('synchronous_commit') = 'off'"
        )
        connection.commit()

    return engine
