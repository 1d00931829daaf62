"""A run: its progress while it is under way, and then its report and its files."""

import io
import math
import mimetypes
import threading
import zipfile

from fastapi import APIRouter, Response
from fastapi.responses import HTMLResponse

from hubloop.report.charts import Trace, xy_chart
from hubloop.report.page import brief_of
from hubloop.report.parts import Chart
from hubloop.studies.files import RunFiles
from hubloop.studies.folder import REPORT, folder_files, plain_name
from hubloop.transport.failures import NotFoundError
from hubloop.transport.runs import UNDER_WAY
from hubloop_operator.console.patience import Pending
from hubloop_operator.console.planning.comparing import options_listing
from hubloop_operator.console.planning.results import Row, files_of, succeeded_runs, zone_of
from hubloop_operator.console.visit import Visit, download, redirect
from hubloop_operator.uploads import Uploads

router = APIRouter()

# A report carries its own scripts. The sandbox gives it an origin of its own, away from the console's session.
_REPORT_POLICY = (
    "sandbox allow-scripts; default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data: blob:; frame-ancestors 'none'"
)
_MOST_TRAILS, _MOST_POINTS = 50, 600
_trails: dict[str, dict[float, float]] = {}
"""The gaps that pages have seen, by run and by seconds. A hub keeps only the latest."""
_lock = threading.Lock()
_pending = Pending[RunFiles]()


@router.get("/planning/runs/{run_id}")
def run_page(visit: Visit, run_id: str, community: str = "") -> Response:
    row = Row(visit.client.get(run_id))
    succeeded = row.state == "succeeded"
    files = _pending.answer((visit.user, row.run.id), lambda: files_of(visit, row.run.id)) if succeeded else None
    uploads = Uploads(visit.state_folder).newest_first() if community else []
    return visit.page(
        "planning_run.html",
        row=row,
        run=row.run,
        under_way=row.run.state in UNDER_WAY,
        fetching=succeeded and not files,
        gap_chart=gap_chart(row),
        brief=files and brief_of(files.outcome),
        options=files and options_listing([files]),
        names=files.names() if files else [],
        others=[each for each in succeeded_runs(visit) if each[0].id != row.run.id] if files else [],
        upload=next((upload for upload in uploads if upload.id == community), None),
        zone=zone_of(visit),
    )


@router.post("/planning/runs/{run_id}/cancel")
def cancel_run(visit: Visit, run_id: str) -> Response:
    return redirect(f"/planning/runs/{visit.client.cancel(run_id).id}", community=visit.text("community"))


@router.post("/planning/runs/{run_id}/delete")
def delete_run(visit: Visit, run_id: str) -> Response:
    visit.client.delete(run_id)
    return redirect("/planning")


@router.get("/planning/runs/{run_id}/report")
def report(visit: Visit, run_id: str) -> Response:
    return HTMLResponse(files_of(visit, run_id).text(REPORT), headers={"Content-Security-Policy": _REPORT_POLICY})


@router.get("/planning/runs/{run_id}/file")
def run_file(visit: Visit, run_id: str, name: str) -> Response:
    if (text := files_of(visit, run_id).text(name)) is None:
        raise NotFoundError(f"This run has no file '{name}'.")
    return download(plain_name(name), text, mimetypes.guess_type(name)[0] or "text/plain")


@router.get("/planning/runs/{run_id}/archive")
def run_archive(visit: Visit, run_id: str) -> Response:
    """Unpacked, it is the folder that the command line writes, and serves for `--design`."""
    files, packed = files_of(visit, run_id), io.BytesIO()
    stem = f"{files.outcome.kind}-{files.run_id}"
    with zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, text in folder_files(files.outcome.kind, [files.run_id], files.texts()).items():
            archive.writestr(f"{stem}/{name}", text)
    return download(f"{stem}.zip", packed.getvalue(), "application/zip")


def gap_chart(row: Row) -> Chart | None:
    """On a scale of powers of ten, since a gap closes by factors."""
    run, gap = row.run, row.run.progress.gap
    with _lock:
        if run.state in UNDER_WAY and row.seconds is not None and 0 < gap < math.inf:
            trail = _trails.setdefault(run.id, {})
            trail[row.seconds] = 100 * gap
            if len(trail) > _MOST_POINTS:
                _trails[run.id] = dict(list(trail.items())[::2])
            if len(_trails) > _MOST_TRAILS:
                del _trails[next(iter(_trails))]
        trail = dict(_trails.get(run.id, {}))
    if len(trail) < (1 if run.state in UNDER_WAY else 2):
        return None
    traces = [Trace("Proven gap", list(trail.values()))]
    chart = xy_chart("The gap to the optimum", list(trail), "Seconds since the start", "%", traces, markers=True)
    chart.figure["layout"]["yaxis"].update(type="log", dtick="D2", tickformat="~r")
    chart.figure["layout"].update(height=260, showlegend=False)
    return chart
