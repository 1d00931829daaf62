"""An outcome as the text of its files."""

import csv
import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from hubloop.arrays import Floats
from hubloop.report.page import notes_of, render, report_of
from hubloop.report.parts import Outcome
from hubloop.results import Table
from hubloop.studies.folder import DESIGN, FORMAT, REPORT, SUMMARY, design_text
from hubloop.times import local


@dataclass(frozen=True, eq=False)
class RunFiles:
    """The files of a run's folder. Each is made only when it is asked for."""

    run_id: str
    outcome: Outcome

    def __str__(self) -> str:
        return f"{self.outcome.kind} run {self.run_id}"

    def names(self) -> list[str]:
        message = self.outcome.message
        tables = [f"{name}.csv" for name in self.outcome.result.tables]
        return [REPORT, SUMMARY, *[DESIGN] * message.HasField("design"), *tables, *sorted(message.files)]

    def texts(self) -> dict[str, str]:
        return {name: self.text(name) or "" for name in self.names()}

    def _file(self, name: str) -> str | None:
        return self.text(name)

    def text(self, name: str) -> str | None:
        outcome = self.outcome
        if name not in self.names():
            return None
        if name in outcome.message.files:
            return outcome.message.files[name]
        if name == REPORT:
            return render(report_of(outcome))
        if name == SUMMARY:
            return json_text(summary_of(outcome))
        if name == DESIGN:
            return design_text(outcome.message.design)
        return csv_text(outcome.result.tables[name.removesuffix(".csv")], outcome.timezone)


def json_text(content: Mapping[str, Any]) -> str:
    return json.dumps(content, indent=2, ensure_ascii=False) + "\n"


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
    columns = [_cells(column.values) for column in table.columns]
    if table.starts is not None:
        headings.insert(0, "start")
        columns.insert(0, [local(start, timezone).isoformat() for start in table.starts])
    text = io.StringIO()
    csv.writer(text).writerows([headings, *zip(*columns, strict=True)])
    return text.getvalue()


def _cells(values: Sequence[str] | Floats) -> list[str]:
    if not isinstance(values, np.ndarray):
        return [_as_text(value) for value in values]
    # Most of a schedule's values recur, and are written out once.
    distinct, places = np.unique(values, return_inverse=True)
    rounded = np.where(np.abs(distinct) < 1e6, np.clip(distinct, -1e6, 1e6).round(9), distinct) + 0.0
    texts = [f"{value:.12g}" if math.isfinite(value) else "" for value in rounded.tolist()]
    return np.array(texts, dtype=object)[places].tolist()  # type: ignore[no-any-return]


def _as_text(text: str) -> str:
    """An apostrophe wherever a spreadsheet could begin a formula, also one that splits at semicolons or tabs."""
    return re.sub(r"(^|[;\t\r\n])(?=[\s\"]*[=+\-@＝＋－＠])", r"\1'", text)
