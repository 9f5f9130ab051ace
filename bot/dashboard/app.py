"""The dashboard's routes, and the checks that every request passes first."""

from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

import sqlalchemy as sa
from prometheus_client import CONTENT_TYPE_LATEST
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.middleware.base import BaseHTTPMiddleware, RequestResponseEndpoint
from starlette.requests import Request
from starlette.responses import HTMLResponse, PlainTextResponse, Response
from starlette.routing import Route

from bot.dashboard.access import CONFIRMATION, Access, is_from_own_page
from bot.dashboard.controls import steer
from bot.dashboard.site import Site
from bot.errors import InputError, RunHeld, StoreUnavailable
from bot.pages.buttons import CONSEQUENCES
from bot.pages.page import plotly_script
from bot.store.database import disposing, open_existing

HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
}
CHALLENGE = {"WWW-Authenticate": 'Basic realm="Unwinder", charset="UTF-8"'}
LARGEST_RUN_ID = 999_999_999  # a larger one would overflow the database's integers


@contextmanager
def open_app(url: sa.URL, name: str | None, access: Access) -> Iterator[Starlette]:
    """The pages' connection cannot write. A control opens its own, for one transaction."""
    with disposing(open_existing(url)) as engine:
        site = Site(engine, name, controls=access.controls)
        controls = [_control_route(site, url)] if access.controls else []
        yield _guarded(_reading_routes(site) + controls, access)


def _guarded(routes: list[Route], access: Access) -> Starlette:
    methods = {method for route in routes for method in route.methods or ()}

    async def guard(request: Request, answer: RequestResponseEndpoint) -> Response:
        response = _refusal(request, access, methods) or await answer(request)
        response.headers.update(HEADERS)
        return response

    app = Starlette(
        routes=routes,
        middleware=[Middleware(BaseHTTPMiddleware, dispatch=guard)],
        exception_handlers=dict.fromkeys((StoreUnavailable, InputError), _unavailable),
    )
    app.router.redirect_slashes = False
    return app


def _refusal(request: Request, access: Access, methods: set[str]) -> Response | None:
    if request.method not in methods:
        return _text(f"This dashboard does not take {request.method}.", HTTPStatus.NOT_IMPLEMENTED)
    if not access.accepts_host(request.headers.get("Host", "")):
        return _text("Open the dashboard as localhost or 127.0.0.1.", HTTPStatus.FORBIDDEN)
    if not access.accepts_authorization(request.headers.get("Authorization", "")):
        message = "Give the token as the password, with any user name, or as a bearer token.\n"
        return PlainTextResponse(message, HTTPStatus.UNAUTHORIZED, CHALLENGE)
    return None


def _reading_routes(site: Site) -> list[Route]:
    return [
        Route("/", lambda _: HTMLResponse(site.front_page())),
        Route("/runs", lambda _: HTMLResponse(site.list_page())),
        Route("/run-{id:int}", lambda request: HTMLResponse(site.run_page(_run_id(request)))),
        Route("/healthz", lambda _: _text(site.health())),
        Route("/metrics", lambda _: Response(site.metrics(), media_type=CONTENT_TYPE_LATEST)),
        Route("/plotly.js", lambda _: Response(plotly_script(), media_type="text/javascript")),
    ]


def _control_route(site: Site, url: sa.URL) -> Route:
    def control(request: Request) -> Response:
        if (command := request.path_params["command"]) not in CONSEQUENCES:
            return _text("There is no such control.", HTTPStatus.NOT_FOUND)
        if not is_from_own_page(request.headers):
            message = "Only the dashboard's own page may steer. A proxy must pass on Host."
            return _text(message, HTTPStatus.FORBIDDEN)
        if request.headers.get(CONFIRMATION) != command:
            return _text(f"Confirm it with `{CONFIRMATION}: {command}`.", HTTPStatus.FORBIDDEN)
        try:
            return _text(steer(url, _run_id(request), command))
        except (InputError, RunHeld) as error:
            return _text(str(error), HTTPStatus.CONFLICT)
        finally:
            site.forget_pages()

    return Route("/run-{id:int}/{command}", control, methods=["POST"])


def _run_id(request: Request) -> int:
    if (run_id := int(request.path_params["id"])) > LARGEST_RUN_ID:
        raise HTTPException(HTTPStatus.NOT_FOUND)
    return run_id


def _unavailable(request: Request, error: Exception) -> Response:
    return _text(str(error), HTTPStatus.SERVICE_UNAVAILABLE)


def _text(line: str, status: HTTPStatus = HTTPStatus.OK) -> Response:
    return PlainTextResponse(f"{line}\n", status)
