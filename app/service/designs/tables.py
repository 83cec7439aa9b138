import sqlalchemy as sa

from app.service.storage.schema import DIGESTED, record_table

designs = record_table(
    "designs",
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("content", sa.JSON, nullable=False, info=DIGESTED),
    sa.Column("cause", sa.String, nullable=False),
    sa.Column("analysis", sa.Integer),
    sa.Column("protocol_version", sa.Integer, nullable=False),
    sa.Column("patients_enrolled", sa.Integer, nullable=False),
    sa.UniqueConstraint("trial_id", "version", name="one_design_per_version"),
)
