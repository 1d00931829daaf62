"""Network addresses, written `HOST:PORT`."""

import ipaddress

from hubloop.errors import InputError

LOOPBACK = "127.0.0.1"


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or int(port) > 65535:
        raise InputError(f"'{address}' is not an address. Write HOST:PORT, such as {LOOPBACK}:7420.")
    return host, int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host.strip("[]")).is_loopback
    except ValueError:
        return host == "localhost"


def dialled(listen: str) -> str:
    """The address by which this machine reaches its own listener."""
    host, port = split_address(listen)
    return f"{LOOPBACK if host in ('0.0.0.0', '[::]') else host}:{port}"
