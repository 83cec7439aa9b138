"""Stores outcomes. A correction is a new version; the old one stays."""

from collections.abc import Sequence
from dataclasses import dataclass

from app.errors import InputError, Problem
from app.service.analyses.schedule import Arrival, add_to_backlog
from app.service.audit.ledger import Ledger
from app.service.outcomes.follow_up import due_at
from app.service.outcomes.schemas import OutcomeReport
from app.service.outcomes.tables import outcomes
from app.service.patients.history import PatientRecord


@dataclass(frozen=True, slots=True)
class NewValue:
    patient: PatientRecord
    name: str
    value: float | None

    @property
    def is_correction(self) -> bool:
        return self.name in self.patient.outcomes


def report_outcomes(ledger: Ledger, patient: PatientRecord, report: OutcomeReport) -> None:
    """A value that is stored already changes nothing, so a retry is safe."""
    changes = [
        NewValue(patient, name, value)
        for name, value in ledger.protocol.check_outcomes(report.values).items()
        if (name, value) not in patient.outcomes.items()
    ]
    corrected = [change.name for change in changes if change.is_correction]
    if corrected and report.reason is None:
        raise InputError(
            Problem("reason", f"{name} was reported before; give a reason to change it")
            for name in corrected
        )
    store_values(ledger, changes, report.reason)


def store_values(ledger: Ledger, changes: Sequence[NewValue], reason: str | None) -> None:
    protocol = ledger.protocol
    named = {outcome.name: outcome for outcome in protocol.outcomes}
    stored = ledger.record_all(
        "outcome.recorded",
        outcomes,
        [
            {
                "patient_id": change.patient.patient_id,
                "name": change.name,
                "version": change.patient.outcome_versions.get(change.name, 0) + 1,
                "value": change.value,
                "reason": reason,
            }
            for change in changes
        ],
    )
    arrivals = [
        Arrival(
            row["audit_sequence"],
            "change" if change.is_correction or change.name != protocol.primary.name else "outcome",
            due_at(named[change.name], change.patient.assignment["randomized_at"]),
        )
        for change, row in zip(changes, stored, strict=True)
    ]
    add_to_backlog(ledger, arrivals)
    if first_reports := sum(arrival.cause == "outcome" for arrival in arrivals):
        ledger.update_trial(outcomes_recorded=ledger.trial.outcomes_recorded + first_reports)
