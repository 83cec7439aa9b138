import sqlalchemy as sa

from app.service.storage.schema import patient_key, record_table

outcomes = record_table(
    "outcomes",
    *patient_key(),
    sa.Column("name", sa.String, nullable=False),
    # 1 is the first report; each correction adds one.
    sa.Column("version", sa.Integer, nullable=False),
    # Null declares the outcome missing.
    sa.Column("value", sa.Double),
    sa.Column("reason", sa.String),
    sa.UniqueConstraint("trial_id", "patient_id", "name", "version", name="one_value_per_version"),
    sa.CheckConstraint("version = 1 OR reason IS NOT NULL", name="correction_has_reason"),
)
