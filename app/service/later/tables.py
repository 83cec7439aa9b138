import sqlalchemy as sa

from app.service.storage.schema import patient_key, record_table

later_draws = record_table(
    "later_draws",
    *patient_key(),
    sa.Column("name", sa.String, nullable=False),
    sa.Column("option", sa.String, nullable=False),
    # An imported draw has no design, and may have no probability.
    sa.Column("probability", sa.Double),
    sa.Column("design_version", sa.Integer),
    sa.UniqueConstraint("trial_id", "patient_id", "name", name="one_draw_per_patient_and_name"),
)
