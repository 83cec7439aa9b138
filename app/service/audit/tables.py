import sqlalchemy as sa

from app.service.storage.schema import UtcTime, metadata, trial_key

audit_events = sa.Table(
    "audit_events",
    metadata,
    trial_key(),
    sa.Column("sequence", sa.BigInteger, primary_key=True),
    sa.Column("at", UtcTime, nullable=False),
    sa.Column("actor", sa.String, nullable=False),
    sa.Column("role", sa.String, nullable=False),
    sa.Column("token_id", sa.Integer),
    sa.Column("action", sa.String, nullable=False),
    # The table that holds this event's record, if it has one.
    sa.Column("record", sa.String),
    sa.Column("details", sa.JSON, nullable=False),
    sa.Column("previous_hash", sa.String, nullable=False),
    sa.Column("hash", sa.String, nullable=False),
)
