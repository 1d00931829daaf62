"""The hub's list of users. It holds hashes of their tokens, and never a token."""

import hashlib
import json
import logging
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path

from hubloop.access.credentials import FORMAT, read_versioned
from hubloop.access.roles import Role, UnknownUserError, User
from hubloop.errors import InputError

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Enrolment:
    user: User
    hashes: Mapping[str, str] = field(repr=False)
    """Of the token, as each of `sha256`, `mosquitto` and `nats` wants it. Empty once revoked."""
    enrolled: str
    revoked: str | None = None


def token_hash(token: str) -> str:
    """A token is 256 random bits, so a fast hash without salt is enough."""
    return hashlib.sha256(token.encode(errors="replace")).hexdigest()


def read_enrolments(path: Path) -> list[Enrolment]:
    try:
        return [
            Enrolment(
                User(row["name"], Role(row["role"]), row["member"], row["asset"]),
                dict(row["hashes"]),
                row["enrolled"],
                row["revoked"],
            )
            for row in read_versioned(path, "list of users")["users"]
        ]
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"The list of users {path} is damaged. Restore it from a copy.") from error


def enrolments_text(enrolments: Iterable[Enrolment]) -> str:
    rows = [
        {**asdict(each.user), "hashes": each.hashes, "enrolled": each.enrolled, "revoked": each.revoked}
        for each in enrolments
    ]
    return json.dumps({"format": FORMAT, "users": rows}, indent=1) + "\n"


class Users:
    """Reads the list again whenever it has changed, so a revocation counts from the next request."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._known: tuple[object, dict[str, User]] = (None, {})
        self._current()

    def authenticate(self, authorization: str | None) -> User:
        """The user of an `Authorization` header, which is `Bearer TOKEN`."""
        scheme, _, token = (authorization or "").partition(" ")
        if scheme.lower() != "bearer":
            raise UnknownUserError("This hub needs a token.")
        return self.holder(token.strip())

    def holder(self, token: str) -> User:
        try:
            user = self._current().get(token_hash(token))
        except InputError as error:
            log.error("Everyone is refused: %s", error)
            raise UnknownUserError("The hub cannot read its list of users.") from error
        if user is None:
            raise UnknownUserError("The token is unknown to this hub, or has been revoked.")
        return user

    def _current(self) -> dict[str, User]:
        try:
            status = self._path.stat()
        except OSError as error:
            raise InputError(f"Cannot read the list of users {self._path}: {error.strerror}.") from error
        if (stamp := (status.st_ino, status.st_mtime_ns, status.st_size)) != self._known[0]:
            valid = (each for each in read_enrolments(self._path) if not each.revoked)
            self._known = stamp, {each.hashes.get("sha256", ""): each.user for each in valid}
        return self._known[1]
