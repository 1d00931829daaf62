"""What all stored formats have in common: a newer one is refused, and a file is replaced whole or not at all."""

import os
from pathlib import Path

from hubloop.errors import InputError


def refuse_newer(place: object, found: int, newest: int, otherwise: str = "") -> None:
    """`otherwise` is what a user can do in place of upgrading, such as "delete the file"."""
    if found > newest:
        advice = f"Upgrade hubloop, or {otherwise}." if otherwise else "Upgrade hubloop."
        raise InputError(f"{place} has format {found}, and this hubloop reads up to format {newest}. {advice}")


def write_whole(path: Path, content: bytes, *, durable: bool = True) -> None:
    """A `durable` file outlasts a power cut once this has returned. May raise `OSError`."""
    draft = path.with_name(f"{path.name}.new")
    with draft.open("wb") as file:
        file.write(content)
        if durable:
            file.flush()
            os.fsync(file.fileno())
    draft.replace(path)
    if durable:
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
