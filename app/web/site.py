"""A site's pages: randomize, find a patient, report and correct."""

from fastapi import APIRouter, Response

from app.service.cohorts.schemas import UnitView
from app.service.outcomes.schemas import Owing
from app.service.patients.schemas import PatientView
from app.service.sites.schemas import SiteView
from app.service.supplies.schemas import ShipmentView, Stock
from app.web.api import cursor
from app.web.form_plan import FormPlan
from app.web.visits import TrialVisit, TrialVisitor

router = APIRouter(prefix="/trials/{trial_id}")

_OWED_SHOWN = 10
_ROWS = 50


@router.get("/site")
async def show_randomization(visit: TrialVisitor) -> Response:
    visit.require_offered("site")
    stock = await visit.api.every(Stock, visit.route("stock"))
    shipments = await visit.api.every(ShipmentView, visit.route("shipments")) if stock else []
    plan = await visit.form_plan()
    return await visit.show(
        "site.html",
        protocol=plan,
        waiting=await _waiting(visit, plan),
        site=await _own_site(visit),
        owed=await visit.api.page(Owing, visit.route("owed"), limit=_OWED_SHOWN),
        stock=stock[0] if stock else None,
        expected=[shipment for shipment in shipments if shipment.received_at is None],
    )


@router.get("/patients")
async def list_patients(
    visit: TrialVisitor, owed: bool = False, after: str | None = None
) -> Response:
    visit.require_offered("patients")
    page = await (
        visit.api.page(Owing, visit.route("owed"), limit=_ROWS, after=after)
        if owed
        else visit.api.page(PatientView, visit.route("patients"), limit=_ROWS, after=after)
    )
    return await visit.show(
        "patients.html",
        protocol=await visit.form_plan(),
        site=await _own_site(visit),
        only_owed=owed,
        patients=page.items,
        following=cursor(page.next),
    )


@router.get("/patient")
async def show_patient(visit: TrialVisitor, id: str = "") -> Response:
    visit.require_offered("patients")
    plan, wanted = await visit.form_plan(), id.strip()
    context = {"protocol": plan, "site": await _own_site(visit), "wanted": wanted}
    for unit in await _waiting(visit, plan):
        if unit.patient_id == wanted:
            return await visit.show("unit.html", None, unit=unit, **context)
    patient = await _find_patient(visit, wanted)
    return await visit.show("patient.html", None, patient=patient, **context)


async def _waiting(visit: TrialVisit, plan: FormPlan) -> list[UnitView]:
    return await visit.api.every(UnitView, visit.route("units")) if plan.registers_units else []


async def _find_patient(visit: TrialVisit, patient_id: str) -> PatientView | None:
    if "/" in patient_id or patient_id in ("", ".", ".."):
        return None
    return await visit.api.find(PatientView, visit.route("patients", patient_id))


async def _own_site(visit: TrialVisit) -> SiteView:
    sites = await visit.api.every(SiteView, visit.route("sites"))
    return next(site for site in sites if site.id == visit.me.site)
