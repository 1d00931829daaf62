"""A service's settings as environment variables, which is how the launcher and a container hand them over."""

import os
from collections.abc import Mapping
from pathlib import Path

from hubloop.errors import InputError
from hubloop.logs import keep_secret
from hubloop.transport.service import Settings

_FIELDS = (
    "state",
    "listen",
    "peers",
    "broker",
    "access",
    "http",
    "database",
    "telemetry",
    "telemetry_token",
    "worker_idle_seconds",
)
_SECRETS = ("HUBLOOP_DATABASE_PASSWORD", "HUBLOOP_TELEMETRY_TOKEN")


def environment_of(settings: Settings) -> dict[str, str]:
    values = {name: getattr(settings, name) for name in _FIELDS}
    values["peers"] = " ".join(f"{name}={address}" for name, address in settings.peers.items())
    return {f"HUBLOOP_{name.upper()}": str(value) for name, value in values.items() if value or value == 0}


def without_settings(environment: Mapping[str, str]) -> dict[str, str]:
    """So that what is set for a real hub never steers a service that one command hosts for itself."""
    names = {*(f"HUBLOOP_{name.upper()}" for name in _FIELDS), *_SECRETS, *(f"{name}_FILE" for name in _SECRETS)}
    return {name: value for name, value in environment.items() if name not in names}


def store_settings(database: str | None, telemetry: str | None) -> dict[str, str | None]:
    """The fields of `Settings` for the stores. Their secrets come from the environment, never from an option."""
    password, token = map(_secret, _SECRETS)
    for name, value in os.environ.items():
        keep_secret(value.strip() if name.startswith("HUBLOOP_") and name.endswith("_KEY") else None)
    if database:
        from hubloop.databases import database_url

        database = database_url(database, password).render_as_string(hide_password=False)
    return {"database": database, "telemetry": telemetry, "telemetry_token": token}


def _secret(name: str) -> str | None:
    """The variable's value, or the content of the file that `NAME_FILE` names."""
    secret = os.environ.get(name)
    if not secret and (path := os.environ.get(f"{name}_FILE")):
        try:
            secret = Path(path).read_text("utf-8", errors="replace").strip()
        except OSError as error:
            raise InputError(f"{name}_FILE: cannot read {path}: {error.strerror}.") from error
    keep_secret(secret)
    return secret or None
