"""Where the MQTT broker is, and who we are to it."""

from dataclasses import dataclass

from hubloop.access.credentials import Credentials


@dataclass(frozen=True)
class Broker:
    address: str
    """As `HOST:PORT`."""
    credentials: Credentials | None = None
    """With these, the connection is over TLS."""

    def __str__(self) -> str:
        return self.address
