"""Corrects, marks or moves a patient. The assignment stays as drawn."""

from app.service.analyses.schedule import Arrival, add_to_backlog
from app.service.audit.ledger import Ledger
from app.service.enrollment.tables import assignments
from app.service.patients.history import PatientRecord
from app.service.patients.schemas import PatientChange
from app.service.patients.tables import patient_revisions
from app.service.patients.totals import recounting
from app.service.sites.registry import require_named_site


def revise_patient(ledger: Ledger, patient: PatientRecord, change: PatientChange) -> None:
    """Eligibility is not checked: the truth must be recorded even where it breaks a criterion."""
    before = ledger.protocol.check_covariates(patient.covariates)
    covariates = ledger.protocol.check_covariates({**before, **change.covariates})
    site, status = change.site or patient.site, change.status or patient.status
    if (covariates, site, status) == (before, patient.site, patient.status):
        return
    if change.site and change.site != patient.site:
        _move(ledger, patient, change.site)
    revision = ledger.record(
        "patient.revised",
        patient_revisions,
        patient_id=patient.patient_id,
        site=site,
        covariates=covariates,
        status=status,
        reason=change.reason,
    )
    with recounting(ledger, [patient]):
        patient.status = status
    if covariates != before:
        add_to_backlog(ledger, [Arrival(revision["audit_sequence"], "change")])


def _move(ledger: Ledger, patient: PatientRecord, site: str) -> None:
    require_named_site(ledger, site)
    this = assignments.update().where(
        assignments.c.trial_id == ledger.trial.id, assignments.c.patient_id == patient.patient_id
    )
    ledger.connection.execute(this.values(current_site=site))
