"""Kit codes. They come from the system's random source, so their order says nothing."""

import secrets

import sqlalchemy as sa

from app.service.audit.ledger import Ledger
from app.service.supplies.tables import kits

# No pair that is easily misread on a label, such as 0 and O, 1 and I, or 5 and S.
_ALPHABET = "234679ACDEFGHJKMNPQRTUVWXY"


def new_codes(ledger: Ledger, count: int) -> list[str]:
    codes: set[str] = set()
    while len(codes) < count:
        fresh = {_code() for _ in range(count - len(codes))}
        taken = sa.select(kits.c.code).where(
            kits.c.trial_id == ledger.trial.id, kits.c.code.in_(fresh)
        )
        codes |= fresh - set(ledger.connection.scalars(taken))
    shuffled = list(codes)
    secrets.SystemRandom().shuffle(shuffled)
    return shuffled


def _code() -> str:
    letters = "".join(secrets.choice(_ALPHABET) for _ in range(8))
    return f"K{letters[:3]}-{letters[3:]}"
