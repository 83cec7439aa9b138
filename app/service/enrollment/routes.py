from fastapi import APIRouter, Response

from app.service.access.roles import Site
from app.service.audit.ledger import open_ledger
from app.service.enrollment.randomize import randomize
from app.service.enrollment.schemas import NewPatient, Randomization
from app.service.http.fields import TRIAL
from app.service.runtime import Running

router = APIRouter(tags=["patients"])


@router.post(
    TRIAL + "/patients",
    status_code=201,
    response_model_exclude_unset=True,
    responses={200: {"model": Randomization, "description": "Asked before: the same answer"}},
)
def randomize_patient(
    trial_id: str, caller: Site, patient: NewPatient, response: Response, runtime: Running
) -> Randomization:
    """Randomize a patient. If the reply is lost, send the same request again."""
    with open_ledger(runtime, trial_id, caller.actor) as ledger:
        assignment, is_new = randomize(ledger, caller.own_site, patient)
        treatment = "kit" if ledger.protocol.blinding == "blinded" else "arm"
    if not is_new:
        response.status_code = 200
    shown = ("patient_id", treatment, "randomized_at")
    return Randomization(**{name: assignment[name] for name in shown})
