"""What every request passes before any page sees it: the checks against other sites, and the limits on its size."""

from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from hubloop.access.roles import Permission, may
from hubloop.transport.addresses import is_loopback
from hubloop_operator.console.sessions import Session, Sessions
from hubloop_operator.console.visit import error_page

MOST_UPLOAD_BYTES = 256 * 2**20
_MOST_FORM_BYTES = 64 * 2**10
_HEADERS = {
    # plotly.js styles its drawings inline.
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Shield:
    """A response keeps those of the headers that it sets itself."""

    def __init__(self, app: ASGIApp, sessions: Sessions) -> None:
        self._app, self._sessions = app, sessions

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_shielded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                for name, value in _HEADERS.items():
                    headers.setdefault(name, value)
            await send(message)

        request = Request(scope)
        request.state.session = session = self._sessions.of(request)
        if refusal := self._refusal(request, session):
            await error_page(request, *refusal, plain=True)(scope, receive, send_shielded)
        else:
            await self._app(scope, receive, send_shielded)

    def _refusal(self, request: Request, session: Session | None) -> tuple[int, str] | None:
        host = request.headers.get("host", "")
        # Without tokens, a site whose name is made to point at this machine could otherwise read every page.
        if not self._sessions.needs_token and not is_loopback(_host_name(host)):
            return 403, "A hub without credentials answers only at 127.0.0.1 or localhost."
        if request.method in ("GET", "HEAD"):
            return None
        if request.headers.get("origin") != f"{request.scope['scheme']}://{host}":
            return 403, "This form was sent from another site. Nothing was changed."
        length = request.headers.get("content-length", "0")
        if "transfer-encoding" in request.headers or not length.isdecimal():
            return 411, "Give the body's Content-Length."
        most = MOST_UPLOAD_BYTES if session and may(session.user, Permission.OPERATE) else _MOST_FORM_BYTES
        if len(length) > 12 or int(length) > most:
            return 413, f"A form holds at most {most:,} bytes."
        return None


def _host_name(host: str) -> str:
    try:
        return urlsplit(f"//{host}").hostname or ""
    except ValueError:
        return ""
