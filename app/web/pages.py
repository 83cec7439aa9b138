"""Adds the pages to the service."""

from fastapi import FastAPI

from app.web import assets, entrance, office, protocols, site, statistician
from app.web.api import Refused
from app.web.committee import dashboard, report
from app.web.committee.history import History


def add_pages(app: FastAPI) -> None:
    for pages in (assets, entrance, dashboard, report, site, statistician, protocols, office):
        app.include_router(pages.router, include_in_schema=False)
    app.add_exception_handler(Refused, entrance.show_refusal)
    app.state.history = History()
