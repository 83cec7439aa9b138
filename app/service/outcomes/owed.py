"""The outcomes that are neither reported nor declared missing."""

from datetime import datetime, timedelta

import sqlalchemy as sa

from app.protocol import Protocol
from app.protocol.outcomes import Outcome
from app.service.outcomes.follow_up import is_due, reports_of
from app.service.outcomes.schemas import OwedOutcome, Owing
from app.service.outcomes.tables import outcomes
from app.service.patients.history import PatientRecord


def owes_by(protocol: Protocol, horizon: datetime) -> sa.ColumnElement[bool]:
    """Selects the assignments for which `view_owing` lists something."""
    return sa.or_(*(is_due(each, horizon) & _is_unreported(each) for each in protocol.outcomes))


def _is_unreported(outcome: Outcome) -> sa.ColumnElement[bool]:
    # Not NOT EXISTS, which PostgreSQL plans as a quadratic join while a trial is new to it.
    report = sa.select(outcomes.c.version).where(reports_of(outcome)).limit(1)
    return report.scalar_subquery().is_(None)


def view_owing(
    protocol: Protocol, patient: PatientRecord, now: datetime, horizon: datetime
) -> Owing:
    owed, start = [], patient.assignment["randomized_at"]
    for outcome in protocol.outcomes:
        due = start and start + timedelta(days=outcome.follow_up_days)
        if outcome.name not in patient.outcomes and (due is None or due <= horizon):
            overdue = due is None or due + timedelta(days=outcome.grace_days) <= now
            owed.append(OwedOutcome(name=outcome.name, due_at=due, overdue=overdue))
    return Owing(
        patient_id=patient.patient_id, site=patient.site, status=patient.status, outcomes=owed
    )
