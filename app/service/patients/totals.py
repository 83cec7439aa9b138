"""Keeps a trial's counts in step with its patients, so that a poll need read none of them."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager

from app.protocol import Protocol
from app.service.audit.ledger import Ledger
from app.service.patients.history import PatientRecord


def totals(protocol: Protocol, patients: Collection[PatientRecord]) -> dict[str, int]:
    primary = protocol.primary
    return {
        "outcomes_recorded": sum(
            primary.name in each.outcomes or each.is_excused(protocol, primary) for each in patients
        ),
        "settled": sum(each.is_settled(protocol, primary) for each in patients),
    }


@contextmanager
def recounting(ledger: Ledger, patients: Iterable[PatientRecord]) -> Iterator[None]:
    """The block updates these records in place, to match what it stores."""
    distinct = {patient.patient_id: patient for patient in patients}.values()
    before = totals(ledger.protocol, distinct)
    yield
    for name, after in totals(ledger.protocol, distinct).items():
        ledger.update_trial(**{name: getattr(ledger.trial, name) + after - before[name]})
