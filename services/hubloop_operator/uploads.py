"""The communities that were uploaded to the console. Each is a folder, with its files and what their check found."""

import json
import os
import re
import secrets
import shutil
import subprocess
import tempfile
import threading
import time
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

from hubloop.errors import InputError
from hubloop.formats import refuse_newer, write_whole
from hubloop.processes import start_tethered, stop_tethered
from hubloop.transport.failures import NotFoundError
from hubloop.v1 import inputs_pb2
from hubloop_operator.upload_reader import INPUTS, VERDICT, parts_of

FORMAT = 1
MOST_UPLOADS = 30
MOST_FILES = 1000
MOST_BYTES = 250 * 2**20
"""Of all the files of one upload."""
MOST_COMMUNITY_BYTES = 8 * 2**20
_READ_SECONDS = 300
_RECORD = "upload.json"
# One check at a time bounds the memory, and no upload changes while it is read.
_LOCK = threading.Lock()


@dataclass(frozen=True)
class Upload:
    folder: Path
    file: str
    """The name of the community file."""
    changed_at: float
    verdict: Mapping[str, Any]
    """`refusal` with the faults, or else what `upload_reader.read` gives."""

    @property
    def id(self) -> str:
        return self.folder.name

    @property
    def name(self) -> str:
        return str(self.verdict.get("name") or self.file)

    @property
    def refusal(self) -> str:
        return str(self.verdict.get("refusal", ""))

    def content(self) -> bytes:
        return (self.folder / "files" / self.file).read_bytes()

    def sizes(self) -> dict[str, int]:
        """Of each file in bytes, by its path."""
        return _sizes(self.folder / "files")

    def inputs(self, days: tuple[str, int] | None) -> inputs_pb2.Inputs:
        if self.refusal:
            raise InputError(self.refusal)
        if not (days and self.verdict["follows_the_days"]):
            try:
                return inputs_pb2.Inputs.FromString((self.folder / INPUTS).read_bytes())
            except FileNotFoundError:
                raise InputError("This community is being changed or checked. Reload the page.") from None
        with _LOCK, tempfile.TemporaryDirectory(prefix="hubloop-") as out:
            if refusal := _read(self.folder, self.file, Path(out), *map(str, days)).get("refusal"):
                raise InputError(refusal)
            return inputs_pb2.Inputs.FromString(Path(out, INPUTS).read_bytes())

    def with_files(self, files: Mapping[str, BinaryIO]) -> "Upload":
        """Add or replace files, by the names that the browser sent, and check the community again."""
        with _LOCK:
            _store(self.folder / "files", self.file, files)
            self._record({"refusal": "The check was interrupted. Check again."})
            return self._record(_read(self.folder, self.file, self.folder))

    def delete(self) -> None:
        with _LOCK:
            (self.folder / _RECORD).unlink(missing_ok=True)
            shutil.rmtree(self.folder, ignore_errors=True)

    def _record(self, verdict: Mapping[str, Any]) -> "Upload":
        content = {"format": FORMAT, "file": self.file, "changed_at": time.time(), "verdict": verdict}
        write_whole(self.folder / _RECORD, json.dumps(content).encode())
        return _opened(self.folder)


class Uploads:
    def __init__(self, state_folder: Path) -> None:
        self._folder = state_folder.absolute() / "uploads"

    def newest_first(self) -> list[Upload]:
        """One that cannot be read is listed with the reason, so that it can be deleted."""
        found = []
        for record in self._folder.glob(f"*/{_RECORD}"):
            with suppress(NotFoundError):
                found.append(self.get(record.parent.name))
        return sorted(found, key=lambda upload: -upload.changed_at)

    def get(self, upload_id: str) -> Upload:
        if not re.fullmatch("[0-9a-f]{12}", upload_id) or not (self._folder / upload_id / _RECORD).is_file():
            raise NotFoundError("There is no such community here. It may have been deleted.")
        try:
            return _opened(self._folder / upload_id)
        except InputError as error:
            return Upload(self._folder / upload_id, "", 0, {"name": upload_id, "refusal": str(error)})

    def add(self, name: str, community: BinaryIO, data: Mapping[str, BinaryIO]) -> Upload:
        if len(self.newest_first()) >= MOST_UPLOADS:
            raise InputError(f"This hub keeps at most {MOST_UPLOADS} uploaded communities. Delete one first.")
        file = _safe_path(name).name
        upload = Upload(self._folder / secrets.token_hex(6), file, 0, {})
        try:
            return upload.with_files({**data, file: community})
        except BaseException:
            upload.delete()
            raise


def _opened(folder: Path) -> Upload:
    try:
        content = json.loads((folder / _RECORD).read_bytes())
        refuse_newer(f"The upload {folder.name}", content["format"], FORMAT, "delete it")
        return Upload(folder, content["file"], content["changed_at"], content["verdict"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"The upload {folder.name} is damaged. Delete it, and upload it again.") from error


def _sizes(folder: Path) -> dict[str, int]:
    files = (path for path in sorted(folder.rglob("*")) if path.is_file())
    return {path.relative_to(folder).as_posix(): path.stat().st_size for path in files}


def _safe_path(name: str) -> Path:
    parts = parts_of(name)
    if not 0 < len(parts) <= 16 or not all(part.isprintable() and len(part.encode()) <= 200 for part in parts):
        raise InputError(f"{name[:80]!r} cannot be the name of a file. Rename it.")
    return Path(*parts)


def _store(folder: Path, community: str, files: Mapping[str, BinaryIO]) -> None:
    """Nothing is written unless all of it keeps the limits."""
    named = {_safe_path(name): content for name, content in files.items()}
    sizes = _sizes(folder) | {path.as_posix(): content.seek(0, os.SEEK_END) for path, content in named.items()}
    if len(sizes) > MOST_FILES:
        raise InputError(f"A community may have {MOST_FILES:,} files, and these would be {len(sizes):,}.")
    if (total := sum(sizes.values())) > MOST_BYTES:
        raise InputError(f"A community's files may hold {MOST_BYTES >> 20} MiB, and these hold {total / 2**20:.1f}.")
    if sizes.get(community, 0) > MOST_COMMUNITY_BYTES:
        raise InputError(f"{community} passes {MOST_COMMUNITY_BYTES >> 20} MiB. Move its series into data files.")
    for path, content in named.items():
        try:
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            content.seek(0)
            write_whole(folder / path, content.read(), durable=False)
        except OSError as error:
            raise InputError(f"Cannot store {path}: {error.strerror}.") from error


def _read(folder: Path, file: str, out: Path, *days: str) -> dict[str, Any]:
    for name in (VERDICT, INPUTS):
        (out / name).unlink(missing_ok=True)
    environment = {"OPENBLAS_NUM_THREADS": "1", **os.environ}
    arguments = str(folder / "files" / file), str(out), *days
    process = start_tethered("hubloop_operator.upload_reader", *arguments, env=environment, stdout=subprocess.DEVNULL)
    try:
        process.wait(_READ_SECONDS)
        return dict(json.loads((out / VERDICT).read_bytes()))
    except subprocess.TimeoutExpired:
        return {"refusal": f"The files could not be read within {_READ_SECONDS} s."}
    except (OSError, ValueError):
        return {"refusal": f"Reading the files ended with exit code {process.returncode}. Are they too large?"}
    finally:
        stop_tethered(process, 1)
        (out / VERDICT).unlink(missing_ok=True)
