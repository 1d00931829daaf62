"""What a study found."""

import copy
import html
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from hubloop.api.frames import frame_of
from hubloop.report.page import brief_of, render_brief
from hubloop.studies.files import RunFiles, summary_of
from hubloop.studies.folder import REPORT, write_folder


class _Page(str):
    """HTML that a notebook shows in a frame of its own."""

    def __repr__(self) -> str:
        return f"<A report of {len(self):,} characters of HTML>"

    def _repr_html_(self) -> str:
        style = "width: 100%; height: 50rem; border: 0"
        return f'<iframe title="Report" sandbox="allow-scripts" style="{style}" srcdoc="{html.escape(self)}"></iframe>'


class Result:
    """The result of a run. It serves wherever a later study takes results, as in `design=`."""

    def __init__(self, _files: RunFiles) -> None:
        self._files, self._outcome = _files, _files.outcome

    def __str__(self) -> str:
        return str(self._files)

    def __repr__(self) -> str:
        figures = (f"{each.label} {each.text} {each.unit}".strip() for each in brief_of(self._outcome).figures[:3])
        return f"<Result of {self}: {'; '.join(figures)}>"

    def _repr_html_(self) -> str:
        return render_brief(brief_of(self._outcome))

    @property
    def kind(self) -> str:
        """The study's name, such as `design`."""
        return self._outcome.kind

    @property
    def run_id(self) -> str:
        """For `Hub.run` and `hubloop runs`."""
        return self._files.run_id

    @cached_property
    def summary(self) -> dict[str, Any]:
        """The content of `summary.json`."""
        return copy.deepcopy(summary_of(self._outcome))

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each CSV table, by its name. One over time has the local start of each step as its index."""
        return {name: frame_of(table, self._outcome.timezone) for name, table in self._outcome.result.tables.items()}

    def report(self) -> str:
        """The report, as one page of HTML. As the last line of a cell, it shows in the notebook."""
        return _Page(self._file(REPORT))

    def save(self, folder: str | PathLike[str] | None = None) -> Path:
        """Write what the command line writes, to `folder` or to a new one under `runs/`. Gives the folder."""
        return write_folder(None if folder is None else Path(folder), self.kind, [self.run_id], self._files.texts())

    def _file(self, name: str) -> str | None:
        return self._files.text(name)
