"""Small JSON files in which a service keeps its place. Each has a version, and is replaced whole or not at all."""

import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hubloop.errors import InputError


def keep(path: Path, version: int, content: Mapping[str, object]) -> None:
    """It outlasts a power cut. May raise `OSError`."""
    draft = path.with_suffix(".new")
    with draft.open("w", encoding="utf-8") as file:
        json.dump({"version": version, **content}, file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        os.fsync(folder)
    finally:
        os.close(folder)


def kept(path: Path, version: int) -> dict[str, Any] | None:
    """None if there is no such file."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        is_newer = content["version"] > version
    except FileNotFoundError:
        return None
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"Cannot read {path} ({error}). Restore it from a backup, or delete it.") from error
    if is_newer:
        raise InputError(
            f"{path} has version {content['version']}, and this hubloop reads up to {version}. Upgrade it."
        )
    return content
