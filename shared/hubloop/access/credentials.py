"""A credentials file: all that one user or device needs to reach a hub, and to be sure that it is that hub."""

import json
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hubloop.errors import InputError
from hubloop.formats import refuse_newer

FORMAT = 1
TOKEN_PATTERN = r"hl_[A-Za-z0-9_-]{43}"


@dataclass(frozen=True)
class Credentials:
    name: str
    """The user name, on the broker too."""
    token: str = field(repr=False)
    """The password for MQTT, and the bearer token for gRPC and HTTP."""
    authority: str = field(repr=False)
    """The hub's certificate authority, as PEM."""

    def client_context(self) -> ssl.SSLContext:
        """It trusts the hub's authority, and no other."""
        return ssl.create_default_context(cadata=self.authority)

    def text(self) -> str:
        content = {"format": FORMAT, "name": self.name, "token": self.token, "authority": self.authority}
        return json.dumps(content, indent=2) + "\n"


def read_credentials(path: Path) -> Credentials:
    content = read_versioned(path, "credentials file")
    name, token, authority = (content.get(key) for key in ("name", "token", "authority"))
    if not (isinstance(name, str) and isinstance(token, str) and isinstance(authority, str) and name and authority):
        raise InputError(f"{path} is no credentials file: it needs `name`, `token` and `authority`.")
    if not (token.isascii() and token.isprintable() and token):
        raise InputError(f"{path}: its `token` is damaged.")
    credentials = Credentials(name, token, authority)
    try:
        credentials.client_context()
    except (ssl.SSLError, ValueError, TypeError) as error:
        raise InputError(f"{path}: its `authority` is no certificate.") from error
    return credentials


def read_versioned(path: Path, what: str) -> dict[str, Any]:
    """No message quotes the content, which may be secret."""
    try:
        content = json.loads(path.read_bytes())
    except OSError as error:
        raise InputError(f"Cannot read the {what} {path}: {error.strerror}.") from error
    except ValueError:
        content = None
    if not isinstance(content, dict) or not isinstance(version := content.get("format"), int):
        raise InputError(f"{path} is no {what}. `hubloop access` makes those.")
    refuse_newer(path, version, FORMAT)
    return content
