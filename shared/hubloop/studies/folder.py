"""The folder of a run's results. `run.json` lists the files that hubloop wrote there, and no other is ever touched."""

import itertools
import json
import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from datetime import datetime
from pathlib import Path
from typing import Any

from hubloop.errors import InputError
from hubloop.formats import refuse_newer
from hubloop.v1 import inputs_pb2

FORMAT = 1
MANIFEST = "run.json"
DESIGN = "design.json"
SUMMARY = "summary.json"
REPORT = "report.html"
_PLAIN_NAME = re.compile(r"\w[\w.-]*")


def check_folder(folder: Path | None, kind: str, names: Iterable[str] = (SUMMARY, REPORT)) -> list[str]:
    """Raise unless `names` can be written there. Gives the files of an earlier run, which a new one replaces."""
    target = folder or Path("runs")
    nearest = next(path for path in (target.absolute(), *target.absolute().parents) if os.path.lexists(path))
    if not nearest.is_dir() or not os.access(nearest, os.W_OK | os.X_OK):
        raise InputError(f"Cannot write to {target}: {nearest} is not a writable folder. Choose another with --out.")
    if folder is None:
        return []
    earlier: list[str] = []
    if os.path.lexists(folder / MANIFEST):
        manifest = _read_manifest(folder / MANIFEST)
        if manifest.get("kind") != kind:
            raise InputError(f"{folder} holds the results of a {manifest.get('kind')} run. Choose another --out.")
        earlier = [name for name in manifest["files"] if _PLAIN_NAME.fullmatch(str(name))]
    for name in names:
        if name not in earlier and os.path.lexists(folder / name):
            raise InputError(f"{folder / name} exists and is no result of hubloop's. Choose another --out.")
    return earlier


def plain_name(name: str) -> str:
    """A file name that stays within its folder."""
    return re.sub(r"^\W|[^\w.-]", "_", name)


def folder_files(kind: str, run_ids: list[str], files: Mapping[str, str]) -> dict[str, str]:
    """`files` under plain names, after the manifest that lists them."""
    files = {plain_name(name): text for name, text in files.items()}
    manifest = {"format": FORMAT, "kind": kind, "runs": run_ids, "files": sorted(files)}
    return {MANIFEST: json.dumps(manifest, indent=2) + "\n", **files}


def write_folder(folder: Path | None, kind: str, run_ids: list[str], files: Mapping[str, str]) -> Path:
    """Write `files`, by name, to `folder` or to a new one under runs/."""
    everything = folder_files(kind, run_ids, files)
    earlier = check_folder(folder, kind, [name for name in everything if name != MANIFEST])
    folder = folder or _new_folder(kind)
    folder.mkdir(parents=True, exist_ok=True)
    # All is written aside first, so that a full disk or Ctrl-C does not leave a mix of two runs.
    with tempfile.TemporaryDirectory(dir=folder, prefix=".writing-") as aside:
        for name, text in everything.items():
            Path(aside, name).write_text(text, "utf-8", newline="")
        for name in set(earlier) - set(everything):
            (folder / name).unlink(missing_ok=True)
        for name in everything:
            Path(aside, name).replace(folder / name)
    return folder


def design_text(design: inputs_pb2.Design) -> str:
    from google.protobuf.json_format import MessageToDict

    content = MessageToDict(design, preserving_proto_field_name=True, always_print_fields_with_no_presence=True)
    return json.dumps({"format": FORMAT, "design": content}, indent=2, ensure_ascii=False) + "\n"


def versioned(text: str, place: Path | str, key: str, kind: type) -> dict[str, Any]:
    """The content of one of the folder's JSON files, which must have `key`."""
    try:
        content = json.loads(text)
    except ValueError as error:
        raise InputError(f"{place} is not a file that hubloop wrote: {error}.") from error
    version = content.get("format") if isinstance(content, dict) else None
    if isinstance(version, int):
        refuse_newer(place, version, FORMAT)
    if version != FORMAT or not isinstance(content.get(key), kind):
        raise InputError(f"{place} is not a file that hubloop wrote: it needs `format` and `{key}`.")
    return dict(content)


def _read_manifest(path: Path) -> dict[str, Any]:
    try:
        return versioned(path.read_text("utf-8"), path, "files", list)
    except (OSError, ValueError) as error:
        raise InputError(f"{path} is not a file that hubloop wrote: {error}.") from error


def _new_folder(kind: str) -> Path:
    stem = f"{datetime.now().astimezone():%Y%m%d-%H%M%S}-{kind}"
    for number in itertools.count(1):
        folder = Path("runs", stem if number == 1 else f"{stem}-{number}")
        try:
            folder.mkdir(parents=True)
        except FileExistsError:
            continue
        break
    return folder
