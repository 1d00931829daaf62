"""An outcome as files, and on the terminal."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from hubloop.errors import InputError
from hubloop.report.page import Report, notes_of, render, report_of
from hubloop.report.parts import Outcome
from hubloop.results import Table
from hubloop.times import local
from hubloop_cli.folder import DESIGN, FORMAT, design_text, write_folder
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
    summary_text = json.dumps(summary, indent=2, ensure_ascii=False) + "\n"
    try:
        folder = write_folder(
            out, kind, run_ids, {**files, "summary.json": summary_text, "report.html": render(report)}
        )
    except (InputError, OSError) as error:
        raise InputError(f"{error}\nThe run is kept: `hubloop runs fetch {run_ids[-1]}` writes it again.") from error
    if as_json:
        print(summary_text, end="")
    else:
        print_report(report)
        print(f"\nReport: {folder / 'report.html'}")


def summary_of(outcome: Outcome) -> dict[str, Any]:
    heading = {"format": FORMAT, "kind": outcome.kind, "community": outcome.inputs.community.name}
    return {**heading, **outcome.summary, "notes": notes_of(outcome)}


def data_files(outcome: Outcome, prefix: str = "") -> dict[str, str]:
    """The text of each table, and of the design if there is one, by file name."""
    files = {f"{prefix}{name}.csv": csv_text(table, outcome.timezone) for name, table in outcome.result.tables.items()}
    files |= dict(outcome.message.files)
    return files | ({DESIGN: design_text(outcome.message.design)} if outcome.message.HasField("design") else {})


def csv_text(table: Table, timezone: str) -> str:
    """A heading is the column's path, joined by dots. A table over time begins with `start`, in local ISO time."""
    headings = [_as_text(".".join(column.path)) for column in table.columns]
    columns = [[_cell(value) for value in column.values] for column in table.columns]
    if table.starts is not None:
        headings.insert(0, "start")
        columns.insert(0, [local(start, timezone).isoformat() for start in table.starts])
    text = io.StringIO()
    csv.writer(text).writerows([headings, *zip(*columns, strict=True)])
    return text.getvalue()


def _cell(value: str | float) -> str:
    if isinstance(value, str):
        return _as_text(value)
    return f"{round(float(value), 9) + 0.0:.12g}" if math.isfinite(value) else ""


def _as_text(text: str) -> str:
    """An apostrophe wherever a spreadsheet could begin a formula, also one that splits at semicolons or tabs."""
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", text)
