import sqlalchemy as sa

from app.service.storage.schema import (
    DERIVED,
    DIGESTED,
    UtcTime,
    metadata,
    record_table,
    site_reference,
)

tokens = record_table(
    "tokens",
    sa.Column("id", sa.Integer, nullable=False),
    sa.Column("name", sa.String, nullable=False),
    sa.Column("role", sa.String, nullable=False),
    sa.Column("site", sa.String),
    sa.Column("token_hash", sa.String, nullable=False, info=DIGESTED),
    sa.Column("expires_at", UtcTime),
    sa.Column("revoked_at", UtcTime, info=DERIVED),
    site_reference(),
    sa.UniqueConstraint("trial_id", "id", name="one_token_per_id"),
    sa.UniqueConstraint("token_hash", name="one_token_per_hash"),
    sa.CheckConstraint("role IN ('site', 'statistician', 'dsmb', 'manager')", name="role"),
    sa.CheckConstraint("(role = 'site') = (site IS NOT NULL)", name="site_suits_role"),
)

# The token that the first start makes when CARAWAY_ADMIN_TOKEN is not set.
admin_token = sa.Table(
    "admin_token",
    metadata,
    sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("token_hash", sa.String, nullable=False),
    sa.CheckConstraint("id = 1", name="only_one"),
)


def _stand_in(name: str) -> sa.Table:
    """Secrets that stand in for a token for a while, and end with it."""
    return sa.Table(
        name,
        metadata,
        sa.Column("secret_hash", sa.String, primary_key=True),
        sa.Column("token_hash", sa.String, nullable=False),
        sa.Column("expires_at", UtcTime, nullable=False),
    )


browser_sessions = _stand_in("browser_sessions")
sign_in_links = _stand_in("sign_in_links")
