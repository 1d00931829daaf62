"""An outcome as files, and on the terminal."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hubloop.errors import InputError
from hubloop.report.page import Report, render, report_of
from hubloop.report.parts import Outcome
from hubloop.studies.files import data_files, json_text, summary_of
from hubloop.studies.folder import REPORT, SUMMARY, write_folder
from hubloop_cli.terminal import print_report


def deliver(outcome: Outcome, run_id: str, out: Path | None, as_json: bool) -> None:
    publish(outcome.kind, [run_id], summary_of(outcome), data_files(outcome), report_of(outcome), out, as_json)


def publish(
    kind: str,
    run_ids: list[str],
    summary: Mapping[str, Any],
    files: Mapping[str, str],
    report: Report,
    out: Path | None,
    as_json: bool,
) -> None:
    summary_text = json_text(summary)
    try:
        folder = write_folder(out, kind, run_ids, {**files, SUMMARY: summary_text, REPORT: render(report)})
    except (InputError, OSError) as error:
        raise InputError(f"{error}\nThe run is kept: `hubloop runs fetch {run_ids[-1]}` writes it again.") from error
    if as_json:
        print(summary_text, end="")
    else:
        print_report(report)
        print(f"\nReport: {folder / REPORT}")
