"""What the terminal shows: progress on standard error, and tables on standard output."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from hubloop.transport.runs import state_name
from hubloop.v1.operator_pb2 import Run
from hubloop_cli.main import printable

if TYPE_CHECKING:
    from hubloop.report.page import Report

_MOST_ROWS = 20
_MOST_NOTES = 8


def progress_text(run: Run) -> str:
    progress = run.progress
    words = [f"{run.kind}: {progress.stage or state_name(run.state)}"]
    words += [f"{progress.done:.0%}"] if progress.HasField("done") else []
    words += [f"gap {progress.gap:.2%}"] if progress.HasField("gap") else []
    return printable(", ".join(words))


@contextmanager
def progress_line() -> Iterator[Callable[[Run], None]]:
    """A line that follows a run and then goes away. Where standard error is no terminal, nothing."""
    if not sys.stderr.isatty():
        yield lambda _: None
        return
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as line:
        task = line.add_task("submitting", total=None)
        yield lambda run: line.update(task, description=progress_text(run))


def print_rows(rows: Sequence[Sequence[str]], right: Sequence[bool] = ()) -> None:
    """Rows in columns, of which those marked in `right` align to the right. Nothing is cut off, so pipes get all."""
    from rich.cells import cell_len

    cells = [[" ".join(printable(cell).split()) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        pads = [" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)]
        sides = right or [False] * len(row)
        parts = (pad + cell if side else cell + pad for cell, pad, side in zip(row, pads, sides, strict=True))
        print(("  " + "  ".join(parts)).rstrip())


def print_report(report: "Report") -> None:
    print(printable(f"{report.inputs.community.name}: {report.title.lower()}\n"))
    print_rows([(figure.label, figure.text, figure.unit) for figure in report.figures], right=(False, True, False))
    for listing in report.listings:
        if listing.rows:
            print(printable(f"\n{listing.title}"))
            print_rows([listing.headings, *listing.texts[:_MOST_ROWS]], listing.numeric)
            _print_rest(len(listing.rows) - _MOST_ROWS)
    if report.notes:
        print(printable("\n".join(["\nNotes", *(f"  {note}" for note in report.notes[:_MOST_NOTES])])))
        _print_rest(len(report.notes) - _MOST_NOTES)


def _print_rest(count: int) -> None:
    if count > 0:
        print(f"  … and {count} more in the report")
