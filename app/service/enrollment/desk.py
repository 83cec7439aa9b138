"""Randomizes the patients who are waiting for one trial in turn, and commits them together.

They would queue for the trial's lock anyway. No reply leaves before the commit.
"""

from dataclasses import dataclass

from app.errors import InputError
from app.service.access.principals import Principal
from app.service.audit.ledger import SERVICE, Ledger, open_ledger
from app.service.batches import Batches
from app.service.enrollment.randomize import randomize
from app.service.enrollment.schemas import NewPatient, Randomization
from app.service.http.problems import Refusal
from app.service.runtime import Runtime


@dataclass(frozen=True)
class Answer:
    reply: Randomization
    is_new: bool


def _serve(
    place: tuple[Runtime, str], waiting: list[tuple[Principal, NewPatient]]
) -> list[Answer | Exception]:
    with open_ledger(*place, SERVICE) as ledger:
        return [_answer(ledger, caller, patient) for caller, patient in waiting]


def _answer(ledger: Ledger, caller: Principal, patient: NewPatient) -> Answer | Exception:
    ledger.actor = caller.actor
    try:
        assignment, is_new = randomize(ledger, caller.own_site, patient)
    except (Refusal, InputError) as refusal:
        # `randomize` refuses only before its first write, so the others' work stands.
        return refusal
    treatment = "kit" if ledger.protocol.blinding == "blinded" else "arm"
    shown = {name: assignment[name] for name in ("patient_id", treatment, "randomized_at")}
    return Answer(Randomization(**shown), is_new)


desk = Batches(_serve)
