"""The running state of blocks and minimization."""

from collections.abc import Iterable, Mapping, Sequence

import sqlalchemy as sa

from app.service.audit.ledger import Ledger
from app.service.enrollment.tables import balance_counters
from app.service.storage.schema import upsert

_READ = sa.select(balance_counters.c.key, balance_counters.c.counts).where(
    balance_counters.c.trial_id == sa.bindparam("trial"),
    balance_counters.c.key.in_(sa.bindparam("keys", expanding=True)),
)
_WRITE = upsert(balance_counters, counts="excluded.counts")


def read_counters(ledger: Ledger, keys: Iterable[str]) -> dict[str, list[int]]:
    if not (wanted := list(keys)):
        return {}
    rows = ledger.connection.execute(_READ, {"trial": ledger.trial.id, "keys": wanted})
    return {row.key: row.counts for row in rows}


def write_counters(ledger: Ledger, counters: Mapping[str, Sequence[int]]) -> None:
    rows = [
        {"trial_id": ledger.trial.id, "key": key, "counts": list(counts)}
        for key, counts in counters.items()
    ]
    if rows:
        ledger.connection.execute(_WRITE, rows)
