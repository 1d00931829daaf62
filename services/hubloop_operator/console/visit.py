"""What a page is given: its visitor, the hub's API as that visitor, the form that was sent, and the templates."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path
from typing import Annotated, Any, TypeVar
from urllib.parse import quote, urlencode

import grpc
import jinja2
from fastapi import Depends, Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from google.protobuf.message import Message
from starlette.datastructures import FormData

from hubloop.access.roles import Permission, UnknownUserError, User, may, require
from hubloop.errors import HubloopError
from hubloop.report.page import templates
from hubloop.report.parts import cell_text
from hubloop.times import local
from hubloop.transport.failures import NotFoundError
from hubloop.transport.rpc import calling
from hubloop.transport.runs import HubClient
from hubloop.v1 import live_pb2, live_pb2_grpc
from hubloop_operator.console.files import address_of
from hubloop_operator.console.sessions import Session, Sessions

Answer = TypeVar("Answer")
Stub = TypeVar("Stub")
TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class Tab:
    title: str
    path: str
    needs: Permission
    """To be shown in the menu. What a page may read is for the API's guard to say."""


TABS = (
    Tab("Now", "/now", Permission.SEE_COMMUNITY),
    Tab("Tomorrow", "/tomorrow", Permission.SEE_COMMUNITY),
    Tab("Planning", "/planning", Permission.OPERATE),
    Tab("My hub", "/my-hub", Permission.SEE_MEMBER),
    Tab("Review", "/review", Permission.SEE_COMMUNITY),
)
_TITLES = {401: "Not signed in", 403: "Not allowed", 404: "Not found", 429: "The hub is busy", 503: "No answer"}


class _Visit:
    def __init__(self, request: Request) -> None:
        session: Session | None = request.state.session
        if session is None:
            raise UnknownUserError("This hub needs a token.")
        require(session.user, Permission.SEE_COMMUNITY)
        self.request, self.user = request, session.user
        self.client: HubClient = request.app.state.sessions.client(session)
        """With the visitor's token."""
        self.state_folder: Path = request.app.state.folder
        """The operator's."""

    @property
    def form(self) -> FormData:
        """What was posted. It is known to come from one of this visitor's own pages."""
        form: FormData = self.request.state.form
        return form

    def text(self, name: str) -> str:
        """A field of the form, or nothing."""
        value = self.form.get(name)
        return value.strip() if isinstance(value, str) else ""

    def may(self, permission: Permission) -> bool:
        return _may(self.user, permission)

    def stub(self, kind: Callable[[grpc.Channel], Stub]) -> Stub:
        return kind(self.client.channel)

    def call(self, method: Callable[..., Answer], request: Message) -> Answer:
        """A call with one answer. It raises the library's errors."""
        with calling("the hub"):
            return method(request, timeout=TIMEOUT_SECONDS)

    def stream(self, method: Callable[..., Any], request: Message) -> list[Any]:
        """A call with many."""
        with calling("the hub"):
            return list(method(request, timeout=TIMEOUT_SECONDS))

    @cached_property
    def live(self) -> live_pb2.GetLiveResponse | None:
        """None if the hub runs no live loop."""
        try:
            return self.call(self.stub(live_pb2_grpc.LiveServiceStub).GetLive, live_pb2.GetLiveRequest())
        except NotFoundError:
            return None

    @property
    def refresh_seconds(self) -> int:
        """Often enough to see every cycle."""
        return round(min(max(self.live.cycle_seconds / self.live.speed / 3, 2), 15)) if self.live else 5

    def page(self, template: str, status: int = 200, **values: object) -> HTMLResponse:
        return render(self.request, template, status, visit=self, live=self.live, **values)


Visit = Annotated[_Visit, Depends(_Visit)]
"""As the parameter of a route, it lets in only those who are signed in."""


def redirect(path: str, **query: str) -> RedirectResponse:
    """After a form has been taken, so that reloading does not send it again."""
    given = {name: value for name, value in query.items() if value}
    return RedirectResponse(f"{path}?{urlencode(given)}" if given else path, 303)


def download(name: str, content: str | bytes, media_type: str = "text/csv") -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def render(request: Request, template: str, status: int = 200, **values: object) -> HTMLResponse:
    sessions: Sessions = request.app.state.sessions
    session: Session | None = request.state.session
    frame = {
        "user": session and session.user,
        "tabs": [tab for tab in TABS if session and _may(session.user, tab.needs)],
        "path": request.scope["path"],
        "form_key": sessions.form_key(session),
        "needs_token": sessions.needs_token,
        "live": None,
    }
    return HTMLResponse(_templates().get_template(template).render(frame | values), status)


def error_page(request: Request, status: int, message: str, *, plain: bool = False) -> Response:
    """A page for a browser, and a line for a program. A `plain` one tells nothing of the hub or its visitor."""
    headers = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    if plain or "text/html" not in request.headers.get("accept", ""):
        return Response(f"{message}\n", status, headers, "text/plain")
    title = _TITLES.get(status, "That did not work" if status < 500 else "Something went wrong")
    with suppress(HubloopError):
        return _Visit(request).page("error.html", status, title=title, message=message)
    return render(request, "error.html", status, title=title, message=message)


def _may(user: User, permission: Permission) -> bool:
    return may(user, permission, user.member)


@cache
def _templates() -> jinja2.Environment:
    environment = templates(Path(__file__).parent / "templates")
    environment.globals["static"] = address_of
    environment.filters["number"] = cell_text
    environment.filters["local"] = lambda at, zone, form="%a %d %b, %H:%M": local(at, zone).strftime(form)
    return environment
