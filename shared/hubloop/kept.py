"""Small JSON files in which a service keeps its place. Each has a version, and is replaced whole or not at all."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hubloop.errors import InputError
from hubloop.formats import refuse_newer, write_whole


def keep(path: Path, version: int, content: Mapping[str, object]) -> None:
    """It outlasts a power cut. May raise `OSError`."""
    write_whole(path, json.dumps({"format": version, **content}).encode())


def kept(path: Path, version: int) -> dict[str, Any] | None:
    """None if there is no such file."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        refuse_newer(path, content["format"], version)
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"Cannot read {path} ({error}). Restore it from a backup, or delete it.") from error
    return content
