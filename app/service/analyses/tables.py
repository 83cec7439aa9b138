import sqlalchemy as sa

from app.service.storage.schema import DIGESTED, UtcTime, metadata, record_table, trial_key

analyses = record_table(
    "analyses",
    sa.Column("number", sa.Integer, nullable=False),
    sa.Column("occasion", sa.String, nullable=False),
    sa.Column("is_look", sa.Boolean, nullable=False),
    sa.Column("result", sa.JSON, nullable=False, info=DIGESTED),
    sa.Column("cut_sequence", sa.BigInteger, nullable=False),
    sa.Column("cut_at", UtcTime, nullable=False),
    sa.Column("protocol_version", sa.Integer, nullable=False),
    sa.Column("design_version", sa.Integer, nullable=False),
    sa.Column("software_version", sa.String, nullable=False),
    sa.UniqueConstraint("trial_id", "number", name="one_analysis_per_number"),
    sa.Index("looks_of_a_trial", "trial_id", "is_look", "number"),
)

analysis_failures = record_table(
    "analysis_failures",
    sa.Column("occasion", sa.String, nullable=False),
    sa.Column("cut_sequence", sa.BigInteger, nullable=False),
    sa.Column("message", sa.String, nullable=False),
    sa.Column("software_version", sa.String, nullable=False),
)

# The audit events that no analysis has taken in yet.
analysis_backlog = sa.Table(
    "analysis_backlog",
    metadata,
    trial_key(),
    sa.Column("audit_sequence", sa.BigInteger, primary_key=True),
    sa.Column("cause", sa.String, nullable=False),
    # The end of the patient's follow-up. Null counts at once.
    sa.Column("due_at", UtcTime),
    sa.Column("failed", sa.Boolean, nullable=False),
)

analysis_leases = sa.Table(
    "analysis_leases",
    metadata,
    trial_key(),
    sa.Column("holder", sa.String),
    sa.Column("expires_at", UtcTime),
)
