"""Stores outcomes. A correction, or further follow-up, is a new version; the old one stays."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from app.errors import InputError, Problem
from app.protocol.measurements import Measurement, extends
from app.protocol.outcomes import Outcome
from app.service.analyses.schedule import Arrival, add_to_backlog
from app.service.audit.ledger import Ledger
from app.service.outcomes.follow_up import due_at
from app.service.outcomes.schemas import OutcomeReport
from app.service.outcomes.tables import outcomes
from app.service.outcomes.values import to_columns
from app.service.patients.history import PatientRecord
from app.service.patients.lookup import require_randomized


@dataclass(frozen=True, slots=True)
class NewValue:
    patient: PatientRecord
    name: str
    value: Measurement

    @property
    def is_first(self) -> bool:
        return self.name not in self.patient.outcomes

    @property
    def is_correction(self) -> bool:
        return not (self.is_first or extends(self.patient.outcomes[self.name], self.value))

    def settles(self, outcome: Outcome) -> int:
        """1 if it ends the wait for this outcome, -1 if a correction reopens it, otherwise 0."""
        after = replace(self.patient, outcomes={self.name: self.value})
        return after.is_settled(outcome) - self.patient.is_settled(outcome)


def report_outcomes(ledger: Ledger, patient: PatientRecord, report: OutcomeReport) -> None:
    """A value that is stored already changes nothing, so a retry is safe."""
    require_randomized(patient.assignment)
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
    primary, trial = ledger.protocol.primary, ledger.trial
    named = {outcome.name: outcome for outcome in ledger.protocol.outcomes}
    rows = [
        {
            "patient_id": change.patient.patient_id,
            "name": change.name,
            "version": change.patient.outcome_versions.get(change.name, 0) + 1,
            **to_columns(change.value),
            "settled": named[change.name].is_settled(change.value),
            "corrects": change.is_correction,
            "reason": reason,
        }
        for change in changes
    ]
    arrivals = [
        Arrival(
            row["audit_sequence"],
            "change" if change.is_correction or change.name != primary.name else "outcome",
            due_at(named[change.name], change.patient.assignment["randomized_at"]),
        )
        for change, row in zip(
            changes, ledger.record_all("outcome.recorded", outcomes, rows), strict=True
        )
    ]
    add_to_backlog(ledger, arrivals)
    if of_primary := [change for change in changes if change.name == primary.name]:
        ledger.update_trial(
            outcomes_recorded=trial.outcomes_recorded + sum(each.is_first for each in of_primary),
            reports=trial.reports + sum(not each.is_correction for each in of_primary),
            settled=trial.settled + sum(each.settles(primary) for each in of_primary),
        )
