"""The report of one analysis, as a single file that needs nothing else."""

import base64
import hashlib
from typing import Literal

from fastapi import APIRouter, Response

from app.service.analyses.schemas import AnalysisView
from app.service.sites.schemas import Progress
from app.web.assets import assets
from app.web.committee.drawings import DRAWINGS
from app.web.committee.gathering import gather
from app.web.committee.recommendation import recommend
from app.web.visits import TrialVisitor

router = APIRouter(prefix="/trials/{trial_id}")


@router.get("/reports/{number}")
async def show_report(
    visit: TrialVisitor,
    number: int,
    part: Literal["open", "both"] = "both",
    masked: bool = False,
    download: bool = False,
) -> Response:
    analysis = await visit.api.get(AnalysisView, visit.route("analyses", number))
    briefing = await gather(visit, masked, analysis)
    stylesheet = assets()["caraway.css"]
    digest = base64.b64encode(hashlib.sha256(stylesheet.encode()).digest()).decode()
    policy = f"default-src 'none'; style-src 'sha256-{digest}'; img-src data:; base-uri 'none'"
    response = await visit.show(
        "committee/report.html",
        b=briefing,
        protocol=briefing.protocol,
        advice=recommend(briefing, None),
        progress=await visit.api.get(Progress, visit.route("progress")),
        draw=DRAWINGS,
        closed=part == "both",
        saved=download,
        stylesheet=stylesheet,
        policy=policy,
    )
    response.headers["Content-Security-Policy"] = f"{policy}; frame-ancestors 'none'"
    if download:
        name = f"{visit.trial.id}-analysis-{number}-{'open' if part == 'open' else 'closed'}.html"
        response.headers["Content-Disposition"] = f'attachment; filename="{name}"'
    return response
