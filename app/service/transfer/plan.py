"""Compares a file with the trial: what it would add, or all that is wrong with it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from typing import cast, get_args

from pydantic import TypeAdapter, ValidationError

from app.files import PatientRow
from app.files.problems import Problems
from app.protocol import Protocol
from app.protocol.covariates import SITE
from app.protocol.values import shown
from app.service.http.fields import Identifier
from app.service.outcomes.reporting import NewValue
from app.service.patients.history import PatientRecord, PatientStatus

_IDENTIFIER: TypeAdapter[str] = TypeAdapter(Identifier)


@dataclass
class ImportPlan:
    patients: list[PatientRecord] = field(default_factory=list)
    """Those who are new. Each one's `assignment` is still to be stored."""
    values: list[NewValue] = field(default_factory=list)


def plan_import(
    protocol: Protocol,
    rows: Iterable[PatientRow],
    enrolled: Sequence[PatientRecord],
    now: datetime,
    may_correct: bool,
) -> ImportPlan:
    known = {patient.patient_id: patient for patient in enrolled}
    plan, problems = ImportPlan(), Problems()
    for row in rows:
        if patient := known.get(row.patient_id or ""):
            faults = list(_disagreements(protocol, row, patient))
        else:
            faults = list(_faults_of_new(protocol, row, now))
            patient = _new_patient(protocol, row, len(enrolled) + len(plan.patients) + 1)
            plan.patients.append(patient)
        # A blank cell says nothing: it neither erases a value nor declares it missing.
        for name, value in row.outcomes.items():
            if value is None or _same(value, patient.outcomes.get(name)):
                continue
            plan.values.append(change := NewValue(patient, name, value))
            if change.is_correction and not may_correct:
                message = "differs from what was reported before; to correct it, give a reason"
                faults.append((name, f"{patient.patient_id}: {name} {message}"))
        for name, message in faults:
            problems.add(protocol.columns.get(name, name), message, row.line)
    problems.refuse_if_any()
    return plan


def _same(given: object, stored: object) -> bool:
    """A number that has been through a spreadsheet has kept only 15 digits."""
    if isinstance(given, float) and isinstance(stored, float):
        return math.isclose(given, stored, rel_tol=1e-13)
    return given == stored


def _disagreements(
    protocol: Protocol, row: PatientRow, patient: PatientRecord
) -> Iterable[tuple[str, str]]:
    """A value agrees if it is the one given at randomization, or the one it was corrected to."""
    drawn = patient.assignment
    checks: dict[str, tuple[object, object, object]] = {
        "arm": (row.arm, drawn["arm"], drawn["arm"]),
        "probability": (row.probability, drawn["probability"], drawn["probability"]),
        SITE: (None if SITE in protocol.covariates else row.site, drawn["site"], patient.site),
    }
    for name, value in row.covariates.items():
        checks[name] = value, drawn["covariates"].get(name), patient.covariates.get(name)
    for name, (given, first, current) in checks.items():
        if given is not None and not (_same(given, first) or _same(given, current)):
            was = "blank" if first is None else shown(first)
            message = f"{name} is {shown(given)}, but was {was} at randomization"
            yield name, f"{patient.patient_id}: {message}; an import cannot change it"


def _faults_of_new(protocol: Protocol, row: PatientRow, now: datetime) -> Iterable[tuple[str, str]]:
    if row.arm is None:
        yield "patient_id", f"{row.patient_id} is not in this trial, and the row gives no arm"
        return
    for name, text in (("patient_id", row.patient_id), (SITE, row.site)):
        try:
            if text is not None:
                _IDENTIFIER.validate_python(text)
        except ValidationError as error:
            yield name, error.errors()[0]["msg"].removeprefix("Value error, ")
    for name, covariate in protocol.covariates.items():
        if name not in row.covariates and not covariate.optional:
            yield name, f"{name} is required for a new patient, but the file has no such column"
    if SITE in protocol.strata and not protocol.level(SITE, row.covariates, row.site):
        yield SITE, "site is required, since the trial is stratified by site"
    if row.probability is None and "probability" in protocol.columns:
        yield "probability", "the protocol names this column, so a new patient needs it"
    if row.randomized_at and row.randomized_at > now:
        yield "randomized_at", "lies in the future"
    if row.awaiting and row.randomized_at is None:
        yield "randomized_at", "is required to tell when this patient's follow-up ends"
    if row.status not in (None, *get_args(PatientStatus)):
        yield "patient_status", f"must be one of {', '.join(get_args(PatientStatus))}"


def _new_patient(protocol: Protocol, row: PatientRow, number: int) -> PatientRecord:
    covariates = {name: row.covariates.get(name) for name in protocol.covariates}
    assignment = {
        "number": number,
        "patient_id": row.patient_id,
        "site": row.site,
        "current_site": row.site,
        "covariates": covariates,
        "arm": row.arm,
        "closed_arms": sorted(row.closed_arms),
        "probability": row.probability,
        "randomized_at": row.randomized_at,
    }
    return PatientRecord(
        assignment, row.site, covariates, cast(PatientStatus, row.status or "active")
    )
