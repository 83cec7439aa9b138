"""What one server process holds. Everything about a trial is in the database."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from typing import Annotated

from fastapi import Depends, Request

from app.service.settings import Settings
from app.service.storage.database import Database

Clock = Callable[[], datetime]


def utc_now() -> datetime:
    return datetime.now(UTC)


@dataclass(frozen=True, eq=False)
class Runtime:
    settings: Settings
    database: Database
    clock: Clock = utc_now
    new_work: threading.Event = field(default_factory=threading.Event)
    """Wakes this process's analysis worker early. Only a hint: the worker also polls."""


async def _runtime_of(request: Request) -> Runtime:
    runtime: Runtime = request.app.state.runtime
    return runtime


Running = Annotated[Runtime, Depends(_runtime_of)]
