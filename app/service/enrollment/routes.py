from fastapi import APIRouter, Response

from app.service.access.roles import Site
from app.service.enrollment.desk import desk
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
async def randomize_patient(
    trial_id: str, caller: Site, patient: NewPatient, response: Response, runtime: Running
) -> Randomization:
    """Randomize a patient. If the reply is lost, send the same request again."""
    answer = await desk.submit((runtime, trial_id), (caller, patient))
    if not answer.is_new:
        response.status_code = 200
    return answer.reply
