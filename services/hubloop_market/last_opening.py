"""The latest opening, kept so that a restarted market can bill the cycles that it has missed."""

import base64
import logging
from pathlib import Path

from hubloop.kept import keep, kept
from hubloop.v1 import market_pb2

log = logging.getLogger(__name__)

VERSION = 1


def last_opening(path: Path) -> market_pb2.Opening:
    """An empty one, if there has been none."""
    found = kept(path, VERSION)
    return market_pb2.Opening.FromString(base64.b64decode(found["opening"]) if found else b"")


def keep_opening(path: Path, opening: market_pb2.Opening) -> None:
    try:
        keep(path, VERSION, {"opening": base64.b64encode(opening.SerializeToString()).decode()})
    except OSError as error:
        log.warning("Cannot write %s: %s", path, error.strerror)
