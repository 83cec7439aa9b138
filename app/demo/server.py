"""A server on a free loopback port, whose database lasts as long as it does."""

import secrets
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import uvicorn
from fastapi import FastAPI
from pydantic import SecretStr

from app.service.settings import Settings


@dataclass(frozen=True)
class Server:
    url: str
    admin_token: str


@contextmanager
def temporary_server(build_app: Callable[[Settings], FastAPI]) -> Iterator[Server]:
    with TemporaryDirectory(prefix="caraway-demo-") as folder:
        token = secrets.token_urlsafe(32)
        # This skips the environment, which may name a real trial's database and webhook.
        settings = Settings.model_construct(
            database_url=f"sqlite:///{Path(folder) / 'demo.db'}",
            admin_token=SecretStr(token),
            rate_limit=0,
        )
        config = uvicorn.Config(
            build_app(settings),
            host="127.0.0.1",
            port=0,
            log_config=None,
            access_log=False,
            timeout_graceful_shutdown=5,
        )
        server = uvicorn.Server(config)
        thread = threading.Thread(target=server.run, name="server", daemon=True)
        thread.start()
        try:
            while not server.started:
                thread.join(0.01)
                if not thread.is_alive():
                    raise RuntimeError("the server did not start")
            _, port = server.servers[0].sockets[0].getsockname()
            yield Server(f"http://127.0.0.1:{port}", token)
        finally:
            server.should_exit = True
            thread.join()
