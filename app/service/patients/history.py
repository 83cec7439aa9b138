"""Folds a patient's stored rows into their state. Analyses, exports and `verify` share it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

from app.files import PatientRow
from app.protocol import Protocol
from app.protocol.covariates import Value
from app.protocol.measurements import Measurement
from app.protocol.outcomes import Outcome
from app.service.outcomes.follow_up import awaited
from app.service.outcomes.values import from_columns
from app.service.storage.schema import Row

PatientStatus = Literal["active", "withdrawn", "randomized_in_error"]


@dataclass(slots=True)
class PatientRecord:
    assignment: Row
    """As drawn. No correction touches it."""
    site: str | None
    """The site that follows the patient now."""
    covariates: Mapping[str, Value]
    status: PatientStatus = "active"
    outcomes: dict[str, Measurement] = field(default_factory=dict)
    """None was declared missing. One that is absent has not been reported."""
    outcome_versions: dict[str, int] = field(default_factory=dict)

    @property
    def patient_id(self) -> str:
        return str(self.assignment["patient_id"])

    def is_settled(self, outcome: Outcome) -> bool:
        """Whether no more of it is awaited. A withdrawal ends follow-up at the last contact."""
        if outcome.name not in self.outcomes:
            return self.assignment["arm"] is None
        return self.status == "withdrawn" or outcome.is_settled(self.outcomes[outcome.name])

    def as_row(self, protocol: Protocol, now: datetime) -> PatientRow:
        """By intention to treat: whatever the status, with the arm and site of randomization."""
        drawn = self.assignment
        return PatientRow(
            patient_id=self.patient_id,
            site=drawn["site"],
            arm=drawn["arm"],
            probability=drawn["probability"],
            randomized_at=drawn["randomized_at"],
            status=None if self.status == "active" else self.status,
            covariates={name: self.covariates.get(name) for name in protocol.covariates},
            outcomes=self.outcomes,
            awaiting=awaited(protocol, drawn["randomized_at"], now),
            closed_arms=frozenset(drawn["closed_arms"]),
            pair=drawn["pair"],
        )


def fold(
    assignments: Iterable[Row], revisions: Iterable[Row], outcomes: Iterable[Row]
) -> list[PatientRecord]:
    """In the order of `assignments`. The other two come oldest first."""
    patients = {
        row["patient_id"]: PatientRecord(row, row["site"], row["covariates"]) for row in assignments
    }
    for row in revisions:
        patient = patients[row["patient_id"]]
        patient.site, patient.status = row["site"], row["status"]
        patient.covariates = row["covariates"]
    for row in outcomes:
        patient = patients[row["patient_id"]]
        patient.outcomes[row["name"]] = from_columns(row)
        patient.outcome_versions[row["name"]] = row["version"]
    return list(patients.values())
