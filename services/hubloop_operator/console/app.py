"""The console's routes, and how a failure becomes a page."""

import hmac
from collections.abc import AsyncIterator

from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.gzip import GZipMiddleware

from hubloop.access.roles import ForbiddenError, UnknownUserError
from hubloop.errors import HubloopError
from hubloop.logs import without_secrets
from hubloop.transport.failures import as_hubloop_error
from hubloop.transport.http import status_of
from hubloop.transport.service import Service
from hubloop_operator.console import files, monitoring, my_hub, now, planning, review, signing_in, tomorrow, wishes
from hubloop_operator.console.sessions import Sessions
from hubloop_operator.console.shield import Shield
from hubloop_operator.console.visit import error_page, redirect
from hubloop_operator.monitor import Monitor

ROUTERS = [each.router for each in (files, monitoring, signing_in, now, tomorrow, planning, my_hub, wishes, review)]
_MOST_FIELD_BYTES = 16 * 2**20


def console_app(service: Service, monitor: Monitor) -> FastAPI:
    app = FastAPI(openapi_url=None, dependencies=[Depends(_checked_form)])
    app.state.sessions = sessions = Sessions(service)
    app.state.folder, app.state.monitor = service.state_folder(), monitor
    app.add_middleware(GZipMiddleware, minimum_size=2000, compresslevel=1)
    app.add_middleware(Shield, sessions)
    for kind in (HubloopError, HTTPException, RequestValidationError, Exception):
        app.add_exception_handler(kind, _failed)
    for router in ROUTERS:
        app.include_router(router)
    return app


async def _checked_form(request: Request) -> AsyncIterator[None]:
    """Before every route, so that none can forget it."""
    if request.method != "POST":
        yield
        return
    async with request.form(max_part_size=_MOST_FIELD_BYTES) as form:
        session, sessions = request.state.session, request.app.state.sessions
        # Anyone may know the key of a visitor who is not signed in. There, the check of the origin is the guard.
        if session and request.scope["path"] != "/sign-in":
            given = str(form.get("form_key", "")).encode(errors="replace")
            if not hmac.compare_digest(given, sessions.form_key(session).encode()):
                raise ForbiddenError("This form is out of date, or not this hub's. Reload the page and try again.")
        request.state.form = form
        yield


def _failed(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return error_page(
            request, error.status_code, "There is no such page." if error.status_code == 404 else error.detail
        )
    if isinstance(error, RequestValidationError):
        return error_page(request, 400, " ".join(f"{each['loc'][-1]}: {each['msg']}." for each in error.errors()))
    if isinstance(error, UnknownUserError) and "text/html" in request.headers.get("accept", ""):
        query = request.scope["query_string"].decode("latin-1")
        here = request.scope["path"] + f"?{query}" * bool(query)
        return redirect("/sign-in", then=here if request.method == "GET" and here != "/" else "")
    failure = as_hubloop_error(error)
    return error_page(request, status_of(failure), without_secrets(str(failure)))
