"""Uploading a community, putting its faults right, and starting a study of it."""

import io
from collections.abc import Mapping
from contextlib import suppress
from typing import BinaryIO

from fastapi import APIRouter, Response
from starlette.datastructures import UploadFile

from hubloop.errors import InputError
from hubloop.series.text import decode
from hubloop.studies.answers import with_inputs
from hubloop.studies.options import KINDS, options_of, purpose_of
from hubloop.studies.requests import request_of
from hubloop.transport.codec import inputs_from_message
from hubloop.transport.failures import NotFoundError
from hubloop.transport.runs import UNDER_WAY
from hubloop_operator.console.planning.faults import faults_in_place
from hubloop_operator.console.planning.results import files_of, recent_runs, succeeded_runs, zone_of
from hubloop_operator.console.planning.study_form import fields_of, options_from
from hubloop_operator.console.visit import Visit, download, redirect
from hubloop_operator.uploads import MOST_BYTES, Upload, Uploads

router = APIRouter()

_RUNS_SHOWN = 25
_MOST_RUNS_SHOWN = 1000


@router.get("/planning")
def overview(visit: Visit, runs: int = _RUNS_SHOWN) -> Response:
    return _overview(visit, min(max(runs, 1), _MOST_RUNS_SHOWN))


@router.post("/planning/communities")
def add_community(visit: Visit) -> Response:
    try:
        if not (community := _files(visit, "community")):
            raise InputError("Choose a community file.")
        upload = Uploads(visit.state_folder).add(*community.popitem(), _files(visit, "data"))
    except InputError as error:
        return _overview(visit, _RUNS_SHOWN, str(error))
    return redirect(_path(upload))


@router.get("/planning/communities/{upload_id}")
def community(visit: Visit, upload_id: str, study: str = "design") -> Response:
    return _community(visit, _upload(visit, upload_id), study)


@router.get("/planning/communities/{upload_id}/file", include_in_schema=False)
def community_file(visit: Visit, upload_id: str) -> Response:
    upload = _readable(visit, upload_id)
    return download(upload.file, upload.content(), "application/yaml")


@router.post("/planning/communities/{upload_id}/files")
def change_community(visit: Visit, upload_id: str) -> Response:
    upload, text = _readable(visit, upload_id), visit.form.get("text")
    # A browser sends line ends as CRLF. A file that was not edited keeps its bytes.
    text = text.replace("\r\n", "\n") if isinstance(text, str) else None
    edited = {} if text in (None, _text(upload)) else {upload.file: io.BytesIO(str(text).encode(errors="replace"))}
    try:
        upload.with_files(edited | _files(visit, "data"))
    except InputError as error:
        return _community(visit, upload, "design", text=text, problem=str(error))
    return redirect(_path(upload))


@router.post("/planning/communities/{upload_id}/delete")
def delete_community(visit: Visit, upload_id: str) -> Response:
    _upload(visit, upload_id).delete()
    return redirect("/planning")


@router.post("/planning/communities/{upload_id}/runs")
def start_run(visit: Visit, upload_id: str) -> Response:
    upload, kind = _upload(visit, upload_id), _known(visit.text("study"))
    entered = {name: visit.text(name) for name in options_of(kind)}
    try:
        request = request_of(kind, options_from(kind, entered, lambda run_id: files_of(visit, run_id)))
        inputs, study = request.complete(inputs_from_message(upload.inputs(request.days)))
        run = visit.client.submit(with_inputs(study, inputs))
    except InputError as error:
        return _community(visit, upload, kind, entered, error)
    return redirect(f"/planning/runs/{run.id}", community=upload.id)


def _overview(visit: Visit, count: int, problem: str = "") -> Response:
    runs = recent_runs(visit, count + 1)
    return visit.page(
        "planning.html",
        400 if problem else 200,
        problem=problem,
        uploads=Uploads(visit.state_folder).newest_first(),
        most_mib=MOST_BYTES >> 20,
        under_way=[row for row in runs[:count] if row.run.state in UNDER_WAY],
        ended=[row for row in runs[:count] if row.run.state not in UNDER_WAY],
        count=count,
        more=min(4 * count, _MOST_RUNS_SHOWN) if len(runs) > count < _MOST_RUNS_SHOWN else 0,
        zone=zone_of(visit),
    )


def _community(
    visit: Visit,
    upload: Upload,
    kind: str,
    entered: Mapping[str, str] | None = None,
    error: InputError | None = None,
    *,
    text: str | None = None,
    problem: str = "",
) -> Response:
    stored, verdict, fields = _text(upload), upload.verdict, []
    general, lines = faults_in_place(upload.refusal, upload.file, stored or "") if upload.refusal else ([], [])
    if not upload.refusal:
        earlier = succeeded_runs(visit)
        fields = fields_of(
            _known(kind), entered or {}, error, verdict["variants"], earlier, has_axis=bool(verdict["span"])
        )
    return visit.page(
        "planning_community.html",
        400 if error or problem else 200,
        upload=upload,
        here=_path(upload),
        text=stored if text is None else text,
        general=general,
        lines=lines,
        problem=problem,
        kinds=KINDS,
        kind=kind,
        purpose=purpose_of(_known(kind)),
        fields=fields,
        error=str(error) if error and not any(field.error for field in fields) else "",
    )


def _known(kind: str) -> str:
    if kind not in KINDS:
        raise NotFoundError(f"There is no study '{kind}'.")
    return kind


def _path(upload: Upload) -> str:
    return f"/planning/communities/{upload.id}"


def _upload(visit: Visit, upload_id: str) -> Upload:
    return Uploads(visit.state_folder).get(upload_id)


def _readable(visit: Visit, upload_id: str) -> Upload:
    if not (upload := _upload(visit, upload_id)).file:
        raise InputError(upload.refusal)
    return upload


def _text(upload: Upload) -> str | None:
    """None if the community file is no text."""
    with suppress(InputError, OSError):
        return decode(upload.content(), upload.file)[0]
    return None


def _files(visit: Visit, field: str) -> dict[str, BinaryIO]:
    found: dict[str, BinaryIO] = {}
    for each in visit.form.getlist(field):
        if isinstance(each, UploadFile) and each.filename:
            if each.filename in found:
                raise InputError(f"Two files have the name {each.filename}. Upload their folder.")
            found[each.filename] = each.file
    return found
