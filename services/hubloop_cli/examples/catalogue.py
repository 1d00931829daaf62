"""Find the examples, and write one out."""

import importlib
import os
from pathlib import Path

from hubloop.errors import InputError

COMMUNITY_FILE = "community.yaml"
_FOLDER = Path(__file__).parent


def descriptions() -> dict[str, str]:
    """A line on each example, by name."""
    names = sorted(path.parent.name for path in _FOLDER.glob(f"*/{COMMUNITY_FILE}"))
    return {name: importlib.import_module(f"{__package__}.{name}").__doc__ or "" for name in names}


def example_files(name: str) -> dict[str, str]:
    """The text of each file, by name."""
    if name not in (known := descriptions()):
        raise InputError(f"There is no example '{name}'. The examples are {', '.join(known)}.")
    files = {COMMUNITY_FILE: (_FOLDER / name / COMMUNITY_FILE).read_text("utf-8")}
    if (_FOLDER / name / "data.py").exists():
        files |= importlib.import_module(f"{__package__}.{name}.data").build()
    return files


def write_example(name: str, folder: Path) -> list[Path]:
    """Write all of an example's files, or none if one exists. The community file comes first."""
    files = {folder / file: text for file, text in example_files(name).items()}
    if taken := [path for path in files if os.path.lexists(path)]:
        raise InputError(f"{taken[0]} exists already. Give another folder, as in `hubloop init {name} DIR`.")
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in files.items():
            with path.open("x", encoding="utf-8", newline="") as file:
                file.write(text)
    except OSError as error:
        raise InputError(f"Cannot write the example to {folder}: {error.strerror}.") from error
    return list(files)
