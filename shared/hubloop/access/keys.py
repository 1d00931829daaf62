"""A service's own part of the hub's access folder. A container is given that part, and nothing else."""

import ssl
from dataclasses import dataclass
from pathlib import Path

from hubloop.access.credentials import Credentials, read_credentials
from hubloop.errors import InputError

CREDENTIALS, CERTIFICATE, KEY = "credentials.json", "server.crt", "server.key"
USERS = "users/users.json"
UP = "up"
"""The part for `hubloop up`, which operates the hub."""


def certified_name(service: str) -> str:
    """The name in a service's certificate. Clients check this and not the address, which may be anything."""
    return f"{service}.hubloop.internal"


@dataclass(frozen=True)
class Keys:
    credentials: Credentials
    certificate: Path
    key: Path

    def server_context(self) -> ssl.SSLContext:
        context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        context.minimum_version = ssl.TLSVersion.TLSv1_2
        context.load_cert_chain(self.certificate, self.key)
        return context


def read_keys(access: Path, service: str) -> Keys:
    folder = access / service
    keys = Keys(read_credentials(folder / CREDENTIALS), folder / CERTIFICATE, folder / KEY)
    try:
        keys.server_context()
    except OSError as error:
        raise InputError(
            f"The certificate and the key in {folder} cannot be used: {error.strerror}. `hubloop access renew` makes "
            "new ones."
        ) from error
    return keys
