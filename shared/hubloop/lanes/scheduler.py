"""The setting that sends solves to a Dask scheduler. It is in the environment, so no request can change it."""

import os
from dataclasses import dataclass
from pathlib import Path

from hubloop.errors import InputError

ADDRESS_VARIABLE, KEYS_VARIABLE = "HUBLOOP_SCHEDULER", "HUBLOOP_SCHEDULER_KEYS"


@dataclass(frozen=True)
class Scheduler:
    address: str
    """With `tcp://` or `tls://`."""
    keys: Path | None
    """A service's part of an access folder."""


def chosen_scheduler() -> Scheduler | None:
    if not (written := os.environ.get(ADDRESS_VARIABLE, "").strip()):
        return None
    keys = Path(folder) if (folder := os.environ.get(KEYS_VARIABLE)) else None
    scheme, _, address = written.rpartition("://")
    host, _, port = address.rpartition(":")
    if scheme not in ("", "tcp", "tls") or not host or not port.isdecimal() or not 0 < int(port) < 65536:
        raise InputError(
            f"The scheduler '{written}' is no address. Write HOST:PORT, with tcp:// or tls:// if you like."
        )
    if scheme == "tls" and not keys:
        raise InputError(f"The scheduler {written} needs keys. Set {KEYS_VARIABLE} to a folder such as access/design.")
    if scheme == "tcp" and keys:
        raise InputError(f"With keys, the scheduler is reached over TLS only. Write tls://{address}.")
    return Scheduler(f"{'tls' if keys else 'tcp'}://{address}", keys)


def use_keys(folder: Path | None) -> None:
    """As a service starts: its workers show the scheduler its own keys, and a wrong address fails now."""
    if folder and os.environ.get(ADDRESS_VARIABLE):
        os.environ.setdefault(KEYS_VARIABLE, str(folder.resolve()))
    chosen_scheduler()
