"""The trial office's pages: trials, sites, tokens and supplies. Nothing here is by arm."""

from fastapi import APIRouter, Response

from app.service.access.schemas import TokenView
from app.service.runtime import Running
from app.service.sites.schemas import Progress, SiteView
from app.service.supplies.schemas import ShipmentView, Stock
from app.service.trials.schemas import TrialView
from app.web.enrolment_chart import enrolment_chart
from app.web.visits import TrialVisitor, Visitor

router = APIRouter()


@router.get("/trials")
async def list_trials(visit: Visitor) -> Response:
    return await visit.show("trials.html", trials=await visit.api.every(TrialView, "/trials"))


@router.get("/trials/{trial_id}/access")
async def show_access(visit: TrialVisitor, runtime: Running) -> Response:
    return await visit.show(
        "access.html",
        tokens=await visit.api.every(TokenView, visit.route("tokens")),
        sites=await visit.api.every(SiteView, visit.route("sites")),
        now=runtime.clock(),
    )


@router.get("/trials/{trial_id}/sites")
async def show_sites(visit: TrialVisitor) -> Response:
    progress = await visit.api.get(Progress, visit.route("progress"))
    supplies = visit.trial.blinding == "blinded" and visit.me.role == "manager"
    return await visit.show(
        "sites.html",
        protocol=await visit.form_plan(),
        progress=progress,
        enrolment=enrolment_chart(progress),
        supplies=supplies,
        stock=await visit.api.every(Stock, visit.route("stock")) if supplies else [],
        shipments=await visit.api.every(ShipmentView, visit.route("shipments")) if supplies else [],
    )
