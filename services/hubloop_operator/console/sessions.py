"""Who is visiting. A cookie holds the user's token, sealed with a key of the operator's, so no session is stored."""

import base64
import hmac
import secrets
from dataclasses import dataclass, field, replace
from functools import lru_cache

from cryptography.fernet import Fernet, InvalidToken
from starlette.requests import HTTPConnection

from hubloop.access.roles import UnknownUserError, User
from hubloop.times import DAY
from hubloop.transport.addresses import dialled
from hubloop.transport.runs import HubClient
from hubloop.transport.service import Service

COOKIE = "__Host-hubloop"
LIFETIME_SECONDS = 30 * DAY


@dataclass(frozen=True)
class Session:
    user: User
    token: str = field(repr=False)
    """Empty on a hub without credentials."""


class Sessions:
    def __init__(self, service: Service) -> None:
        self._service = service
        self.needs_token = service.keys is not None
        self._secret = service.keys.credentials.token.encode() if service.keys else secrets.token_bytes(32)
        self._seal = Fernet(base64.urlsafe_b64encode(self._derived("cookie")))
        self._client = lru_cache(maxsize=256)(self._new_client)

    def of(self, request: HTTPConnection) -> Session | None:
        """By the `Authorization` header, as programs send it, or else by the cookie."""
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        try:
            if scheme.lower() != "bearer":
                cookie = request.cookies.get(COOKIE)
                token = self._seal.decrypt(cookie.encode(), LIFETIME_SECONDS).decode() if cookie else ""
            return self.holding(token.strip())
        except (InvalidToken, UnknownUserError):
            return None

    def holding(self, token: str) -> Session:
        """Raises UnknownUserError."""
        return Session(self._service.authenticate(f"Bearer {token}"), token if self.needs_token else "")

    def cookie(self, session: Session) -> str:
        return self._seal.encrypt(session.token.encode()).decode()

    def form_key(self, session: Session | None) -> str:
        """What each form of this user's carries, and no other site can know."""
        return self._derived(f"form {session.token if session else ''}").hex()

    def client(self, session: Session) -> HubClient:
        """Of the operator's own API. It is shared, and stays open."""
        return self._client(dialled(self._service.address), session.token)

    def _new_client(self, address: str, token: str) -> HubClient:
        keys = self._service.keys
        return HubClient(address, replace(keys.credentials, token=token) if keys else None)

    def _derived(self, purpose: str) -> bytes:
        return hmac.digest(self._secret, f"console {purpose}".encode(), "sha256")
