"""Who is looking at a page, and at which trial."""

from dataclasses import dataclass
from typing import Annotated

from fastapi import Depends, Request, Response
from fastapi.concurrency import run_in_threadpool

from app.protocol import Protocol, build_protocol
from app.service.access.schemas import Me
from app.service.trials.schemas import ProtocolView, TrialView
from app.web.api import Api, Refused, path
from app.web.form_plan import FormPlan
from app.web.menu import menu
from app.web.rendering import render, respond


@dataclass(frozen=True)
class Visit:
    request: Request
    api: Api
    me: Me

    def frame(self) -> dict[str, object]:
        """What every template may use."""
        return {"me": self.me, "menu": menu(self.me.role, self.me.trial)}

    async def show(self, template: str, etag: str | None = None, **context: object) -> Response:
        """Drawing is done in a thread, so that no randomization waits for a chart."""
        context = self.frame() | {"here": self.request.url.path} | context
        return respond(self.request, await run_in_threadpool(render, template, **context), etag)


@dataclass(frozen=True)
class TrialVisit(Visit):
    trial: TrialView

    def route(self, *segments: object) -> str:
        return path("trials", self.trial.id, *segments)

    def frame(self) -> dict[str, object]:
        links = menu(self.me.role, self.trial.id)
        return {"me": self.me, "menu": links, "trial": self.trial, "route": self.route}

    async def protocol(self) -> Protocol:
        """The whole of it, which only the unblinded roles are given."""
        return build_protocol((await self.api.get(ProtocolView, self.route("protocol"))).protocol)

    async def form_plan(self) -> FormPlan:
        view = await self.api.get(ProtocolView, self.route("protocol"))
        return FormPlan.model_validate(view.protocol | dict(view))

    def require_offered(self, page: str) -> None:
        """Turns away a role for which the page's forms would not work."""
        if self.route(page) not in (link.url for link in menu(self.me.role, self.trial.id)):
            raise Refused(403, f"this page is not for your role, which is {self.me.role}")


async def _visit(request: Request) -> Visit:
    api = Api(request)
    return Visit(request, api, await api.get(Me, "/me"))


Visitor = Annotated[Visit, Depends(_visit)]


async def _trial_visit(trial_id: str, visit: Visitor) -> TrialVisit:
    trial = await visit.api.get(TrialView, path("trials", trial_id))
    return TrialVisit(visit.request, visit.api, visit.me, trial)


TrialVisitor = Annotated[TrialVisit, Depends(_trial_visit)]
