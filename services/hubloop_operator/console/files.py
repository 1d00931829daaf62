"""The scripts and styles. An address names its content, so that browsers keep a file until it changes."""

import gzip
import hashlib
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

from fastapi import APIRouter, Request, Response

from hubloop.report.page import TEMPLATES, plotly_path
from hubloop.transport.failures import NotFoundError

_TYPES = {".js": "text/javascript", ".css": "text/css", ".svg": "image/svg+xml"}

router = APIRouter()


@dataclass(frozen=True)
class _File:
    content: bytes

    @cached_property
    def version(self) -> str:
        return hashlib.sha256(self.content).hexdigest()[:12]

    @cached_property
    def packed(self) -> bytes:
        return gzip.compress(self.content, 6)


@cache
def _files() -> dict[str, _File]:
    paths = [*TEMPLATES.iterdir(), *(Path(__file__).parent / "static").iterdir()]
    files = {path.name: _File(path.read_bytes()) for path in paths if path.suffix in _TYPES}
    return files | {"plotly.js": _File(plotly_path().read_bytes())}


def address_of(name: str) -> str:
    return f"/static/{_files()[name].version}/{name}"


@router.get("/static/{version}/{name}", include_in_schema=False)
def _static(version: str, name: str, request: Request) -> Response:
    if (file := _files().get(name)) is None:
        raise NotFoundError("There is no such file.")
    headers = {"Vary": "Accept-Encoding"}
    if version == file.version:
        headers["Cache-Control"] = "public, max-age=31536000, immutable"
    if packed := "gzip" in request.headers.get("accept-encoding", ""):
        headers["Content-Encoding"] = "gzip"
    return Response(file.packed if packed else file.content, headers=headers, media_type=_TYPES[Path(name).suffix])
