"""`caraway serve`: migrates the database and serves the API and the pages."""

import socket
from typing import TYPE_CHECKING, Annotated

import typer

from app.errors import InputError

if TYPE_CHECKING:
    from fastapi import FastAPI

    from app.service.settings import Settings


def serve(
    host: Annotated[str, typer.Option(help="The address to listen on.")] = "127.0.0.1",
    port: Annotated[int, typer.Option(min=1, max=65535)] = 8000,
    workers: Annotated[int, typer.Option(min=1, max=64, help="Server processes.")] = 1,
) -> None:
    """Run the service. Its settings are the CARAWAY_* environment variables."""
    import uvicorn

    from app.service.logs import LOG_CONFIG
    from app.service.settings import read_settings

    settings = read_settings()
    _require_free(host, port)
    if token := _prepare_database(settings):
        print(f"Admin token, shown only this once: {token}")
    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    print(f"Caraway is starting at {address}, with its API described at {address}/docs", flush=True)
    uvicorn.run(
        f"{__name__}:build_app",
        factory=True,
        host=host,
        port=port,
        workers=workers,
        log_config=LOG_CONFIG,
        # Its lines would hold patients' ids. The service logs each request by its route.
        access_log=False,
        server_header=False,
    )


def build_app(settings: "Settings | None" = None) -> "FastAPI":
    """What each server process runs."""
    from app.service.application import create_app
    from app.service.settings import read_settings
    from app.web.pages import add_pages

    app = create_app(settings or read_settings())
    add_pages(app)
    return app


def _prepare_database(settings: "Settings") -> str | None:
    """Migrates. Returns the admin token if this start is the one that made it."""
    from contextlib import closing

    from app.service.access.tokens import make_admin_token
    from app.service.storage.database import Database, explaining_faults
    from app.service.storage.migrate import migrate

    with closing(Database(settings.database_url)) as database, explaining_faults(database):
        migrate(database)
        return None if settings.admin_token else make_admin_token(database)


def _require_free(host: str, port: int) -> None:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        socket.create_server((host, port), family=family).close()
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (while")[0]
        raise InputError.at("", f"cannot listen on {host}:{port}: {cause}") from None
