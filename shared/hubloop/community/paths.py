"""Finding the files that a community file names."""

import unicodedata
from collections.abc import Callable
from pathlib import Path
from typing import TypeAlias

Locate: TypeAlias = Callable[[str], Path]
"""From a `file` as it is written to its path. It may raise InputError."""


def relative_to(folder: Path, written: str) -> Path:
    """A path may have been written on Windows, or stored by macOS."""
    paths = [folder / text for text in (written, unicodedata.normalize("NFD", written), written.replace("\\", "/"))]
    try:
        return next((path for path in paths if path.exists()), paths[-1])
    except OSError:
        return paths[-1]
