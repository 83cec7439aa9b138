"""Enrolment and completeness by site, pooled over arms."""

from collections import Counter, defaultdict
from datetime import datetime

import sqlalchemy as sa

from app.protocol import Protocol
from app.protocol.outcomes import Outcome
from app.service.enrollment.tables import assignments
from app.service.outcomes.follow_up import is_due, is_overdue, reports_of
from app.service.outcomes.tables import outcomes
from app.service.patients.tables import patient_revisions
from app.service.sites.schemas import Completeness, Counts, Progress, SiteProgress
from app.service.sites.tables import sites

Tally = Counter[tuple[str | None, str]]
"""Patients by outcome and its state. Under no outcome: by the patient's status."""


def count_patients(connection: sa.Connection, protocol: Protocol, site: str) -> tuple[int, int]:
    """A site's patients, and those of them whose primary outcome is recorded."""
    recorded = sa.case((sa.exists().where(reports_of(protocol.primary)), 1))
    query = sa.select(sa.func.count(), sa.func.count(recorded)).where(
        assignments.c.trial_id == protocol.id, assignments.c.current_site == site
    )
    enrolled, with_outcome = connection.execute(query).one()
    return enrolled, with_outcome


def measure_progress(connection: sa.Connection, protocol: Protocol, now: datetime) -> Progress:
    tallies: defaultdict[str | None, Tally] = defaultdict(Counter)
    states = [(None, _status()), *((each.name, _state(each, now)) for each in protocol.outcomes)]
    for name, state in states:
        patients = (
            sa.select(assignments.c.current_site, state.label("state"))
            .where(assignments.c.trial_id == protocol.id)
            .subquery()
        )
        grouped = sa.select(patients, sa.func.count().label("total")).group_by(*patients.c)
        for row in connection.execute(grouped):
            tallies[row.current_site][name, row.state] = row.total
    listed = sites.select().where(sites.c.trial_id == protocol.id).order_by(sites.c.id)
    return Progress(
        **dict(_counts(protocol, sum(tallies.values(), Counter()))),
        as_of=now,
        sites=[
            SiteProgress(**site, **dict(_counts(protocol, tallies[site["id"]])))
            for site in connection.execute(listed).mappings()
        ],
    )


def _status() -> sa.ColumnElement[str]:
    latest = (
        sa.select(patient_revisions.c.status)
        .where(
            patient_revisions.c.trial_id == assignments.c.trial_id,
            patient_revisions.c.patient_id == assignments.c.patient_id,
        )
        .order_by(patient_revisions.c.audit_sequence.desc())
    )
    return sa.func.coalesce(latest.limit(1).scalar_subquery(), "active")


def _state(outcome: Outcome, now: datetime) -> sa.ColumnElement[str]:
    latest = (
        sa.select(sa.case((outcomes.c.value.is_(None), "missing"), else_="reported"))
        .where(reports_of(outcome))
        .order_by(outcomes.c.version.desc())
    )
    unreported = sa.case(
        (is_overdue(outcome, now), "overdue"), (is_due(outcome, now), "due"), else_="awaiting"
    )
    return sa.func.coalesce(latest.limit(1).scalar_subquery(), unreported)


def _counts(protocol: Protocol, tally: Tally) -> Counts:
    def states(name: str | None) -> dict[str, int]:
        return {state: count for (of, state), count in tally.items() if of == name}

    return Counts(
        enrolled=sum(states(None).values()),
        withdrawn=tally[None, "withdrawn"],
        randomized_in_error=tally[None, "randomized_in_error"],
        outcomes=[Completeness(name=each.name, **states(each.name)) for each in protocol.outcomes],
    )
