"""Where each patient's outcomes stand, and which are still owed."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from app.protocol import Protocol
from app.protocol.measurements import FollowUp
from app.protocol.outcomes import Outcome
from app.service.enrollment.tables import assignments
from app.service.outcomes.follow_up import is_due, is_overdue, reports_of
from app.service.outcomes.schemas import OwedOutcome, Owing
from app.service.outcomes.tables import outcomes
from app.service.patients.history import PatientRecord
from app.service.patients.lookup import status_of_patient


def state_of(outcome: Outcome, now: datetime) -> sa.ColumnElement[str]:
    """For an assignment: reported, missing, following, awaiting, due, overdue or unmatched."""
    # A subquery for each row: PostgreSQL plans a join as quadratic while a trial is new to it.
    reported = sa.case(
        (outcomes.c.value.is_(None) & outcomes.c.parts.is_(None), "missing"),
        (outcomes.c.settled, "reported"),
        (status_of_patient() == "withdrawn", "reported"),
        else_="following",
    )
    latest = sa.select(reported).where(reports_of(outcome)).order_by(outcomes.c.version.desc())
    unreported = sa.case(
        (assignments.c.arm.is_(None), "unmatched"),
        (is_overdue(outcome, now), "overdue"),
        (is_due(outcome, now), "due"),
        else_="awaiting",
    )
    return sa.func.coalesce(latest.limit(1).scalar_subquery(), unreported)


def owes_by(protocol: Protocol, horizon: datetime) -> sa.ColumnElement[bool]:
    """Selects the assignments for which `view_owing` lists something."""
    owed = ("following", "due", "overdue")
    return sa.or_(*(state_of(each, horizon).in_(owed) for each in protocol.outcomes))


def view_owing(
    protocol: Protocol, patient: PatientRecord, now: datetime, horizon: datetime
) -> Owing:
    owed, start = [], patient.assignment["randomized_at"]
    for outcome in protocol.outcomes:
        if patient.is_settled(outcome):
            continue
        name, due = outcome.name, start and start + timedelta(days=outcome.follow_up_days)
        if isinstance(so_far := patient.outcomes.get(name), FollowUp):
            owed.append(OwedOutcome(name=name, due_at=due, overdue=False, followed_to=so_far.time))
        elif due is None or due <= horizon:
            overdue = due is None or due + timedelta(days=outcome.grace_days) <= now
            owed.append(OwedOutcome(name=name, due_at=due, overdue=overdue))
    return Owing(
        patient_id=patient.patient_id, site=patient.site, status=patient.status, outcomes=owed
    )
