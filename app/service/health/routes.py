from typing import Annotated, Literal

import sqlalchemy as sa
from fastapi import APIRouter, Depends, Request
from fastapi.responses import PlainTextResponse

from app.service.access.roles import Admin
from app.service.analyses.worker import due_trials
from app.service.http.fields import Reply
from app.service.runtime import Running
from app.service.trials.tables import trials
from app.service.webhooks.tables import webhook_outbox

router = APIRouter(tags=["health"])


class Health(Reply):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def get_health() -> Health:
    """The process is alive. It does not touch the database."""
    return Health()


@router.get("/readyz")
def get_readiness(runtime: Running) -> Health:
    """The database answers; otherwise 503."""
    with runtime.database.read() as connection:
        connection.execute(sa.select(trials.c.id).limit(1))
    return Health()


def _gauges(_: Admin, runtime: Running) -> dict[str, int | None]:
    count = sa.select(sa.func.count())
    with runtime.database.read() as connection:
        failed = connection.scalar(count.where(trials.c.analysis_failed))
        queued = connection.scalar(count.select_from(webhook_outbox))
    return {
        "caraway_analyses_pending": len(due_trials(runtime)),
        "caraway_analyses_failed": failed,
        "caraway_webhooks_queued": queued,
    }


@router.get("/metrics", response_class=PlainTextResponse)
async def get_metrics(
    gauges: Annotated[dict[str, int | None], Depends(_gauges)], request: Request
) -> str:
    """For Prometheus. It needs the token, since the count of randomizations is kept from sites."""
    lines = list(request.app.state.traffic.exposition())
    for name, value in gauges.items():
        lines += [f"# TYPE {name} gauge", f"{name} {value}"]
    return "\n".join(lines) + "\n"
