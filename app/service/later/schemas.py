from datetime import datetime

from app.service.http.fields import Reply, example


class LaterDraw(Reply):
    model_config = example(
        name="second_stage",
        option="augment",
        recorded_at="2027-02-15T10:00:00Z",
        measures=[],
        visit_at=None,
    )

    name: str
    option: str
    """The second arm, the grade of measurement (`none`: nothing), or the day of the visit."""
    recorded_at: datetime
    measures: list[str]
    """The costly measurements that this draw orders."""
    visit_at: datetime | None
    probability: float | None = None
    """For the statistician; absent for a site."""


class NextDraw(Reply):
    name: str
    earliest_at: datetime | None
