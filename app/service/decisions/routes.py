from fastapi import APIRouter

from app.service.access.roles import Dsmb, Unblinded
from app.service.audit.ledger import open_ledger
from app.service.decisions.deciding import decide
from app.service.decisions.schemas import DecisionView, NewDecision
from app.service.decisions.tables import decisions
from app.service.http.fields import TRIAL
from app.service.http.paging import Page, Paging
from app.service.runtime import Running

router = APIRouter(prefix=TRIAL, tags=["decisions"])


@router.post("/decisions", status_code=201)
def create_decision(
    trial_id: str, caller: Dsmb, decision: NewDecision, runtime: Running
) -> DecisionView:
    """It takes effect before the reply is sent. A stop cannot be undone."""
    with open_ledger(runtime, trial_id, caller.actor) as ledger:
        return decide(ledger, decision)


@router.get("/decisions")
def list_decisions(
    trial_id: str, _: Unblinded, runtime: Running, window: Paging
) -> Page[DecisionView]:
    query = decisions.select().where(decisions.c.trial_id == trial_id)
    with runtime.database.read() as connection:
        return window.page(connection, query, decisions.c.number, DecisionView.model_validate)
