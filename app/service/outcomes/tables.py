import sqlalchemy as sa

from app.service.storage.schema import patient_key, record_table

outcomes = record_table(
    "outcomes",
    *patient_key(),
    sa.Column("name", sa.String, nullable=False),
    # 1 is the first report; each correction or further follow-up adds one.
    sa.Column("version", sa.Integer, nullable=False),
    # A number, or in `parts` a level, a list, or a time and event. Neither: declared missing.
    sa.Column("value", sa.Double),
    sa.Column("parts", sa.JSON(none_as_null=True)),
    sa.Column("interim", sa.Boolean, nullable=False),
    # False for follow-up that has reached neither the event nor the horizon.
    sa.Column("settled", sa.Boolean, nullable=False),
    sa.Column("corrects", sa.Boolean, nullable=False),
    sa.Column("reason", sa.String),
    sa.UniqueConstraint("trial_id", "patient_id", "name", "version", name="one_value_per_version"),
    sa.CheckConstraint("NOT corrects OR reason IS NOT NULL", name="correction_has_reason"),
)
