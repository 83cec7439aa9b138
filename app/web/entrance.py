"""Signing in, landing on the right page, and being turned away."""

from urllib.parse import urlencode

from fastapi import APIRouter, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse

from app.web.api import Refused
from app.web.menu import menu
from app.web.rendering import HEADERS, render, respond
from app.web.visits import Visitor

router = APIRouter()


@router.get("/")
async def land(visit: Visitor) -> Response:
    return RedirectResponse(menu(visit.me.role, visit.me.trial)[0].url, 303, HEADERS)


@router.get("/signin")
async def sign_in(request: Request) -> Response:
    return respond(request, render("signin.html", me=None, menu=[]))


async def show_refusal(request: Request, refusal: Exception) -> Response:
    assert isinstance(refusal, Refused)
    if refusal.status == 401 and request.method == "GET":
        wanted = request.url.path + (f"?{request.url.query}" if request.url.query else "")
        return RedirectResponse(f"/signin?{urlencode({'next': wanted})}", 303, HEADERS)
    page = render("refusal.html", me=None, menu=[], refusal=refusal)
    return HTMLResponse(page, refusal.status, HEADERS)
