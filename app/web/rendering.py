"""Templates in, responses out, with the headers that every page carries."""

import hashlib
import re
from collections.abc import Sequence
from itertools import cycle

from fastapi import Request, Response
from fastapi.responses import HTMLResponse
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape

from app.protocol.values import allowed_range
from app.service.http.fields import API
from app.web import wording

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
HEADERS = {
    "Content-Security-Policy": _POLICY,
    # Wards share computers, so no page may stay in a browser's cache.
    "Cache-Control": "no-store",
    "Cross-Origin-Opener-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}


def _label_cells(rows: Markup, columns: Sequence[str]) -> Markup:
    """Gives each data cell its column's heading, for the stylesheet to show on a phone."""
    headings = cycle(columns)
    return Markup(re.sub("<td", lambda _: f'<td data-label="{escape(next(headings))}"', rows))


_templates = Environment(
    loader=PackageLoader("app.web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals |= {"API": API, "allowed_range": allowed_range, "zip": zip}
_templates.filters |= {name: getattr(wording, name) for name in wording.__all__}
_templates.filters["label_cells"] = _label_cells


def render(template: str, **context: object) -> str:
    return _templates.get_template(template).render(context)


def etag_of(*version: object) -> str:
    """Only ever of what the visitor may read, so that a change reveals nothing more."""
    return f'"{hashlib.sha256(repr(version).encode()).hexdigest()[:32]}"'


def not_modified(request: Request, etag: str) -> Response | None:
    held = request.headers.get("if-none-match", "").removeprefix("W/")
    return Response(None, 304, HEADERS | {"ETag": etag}) if held == etag else None


def respond(request: Request, page: str, etag: str | None = None) -> Response:
    etag = etag or etag_of(page)
    return not_modified(request, etag) or HTMLResponse(page, headers=HEADERS | {"ETag": etag})
