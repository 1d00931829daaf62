"""The cells of a file as text, before anything is known about their meaning."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from itertools import islice, zip_longest

import numpy as np

from hubloop.arrays import Integers
from hubloop.series.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_size
from hubloop.series.numbers import EXACT

HEAD_ROWS = 400


@dataclass(frozen=True, eq=False)
class Grid:
    name: str
    """The file, and the sheet if it has several."""
    columns: Sequence[str]
    """Each column's cells, joined by line ends, which takes no more memory than the file."""
    lines: Integers
    """Where each row is in the file."""
    row_word: str = "line"
    separator: str = ""
    sheet: str = ""
    about: str = ""
    """What the file says outside its cells."""

    def cells(self, column: int) -> list[str]:
        return self.columns[column].split("\n")

    def head(self, column: int, count: int = HEAD_ROWS) -> list[str]:
        return self.columns[column][: count * 400].split("\n", count)[:count]

    def place(self, row: int) -> str:
        return f"{self.name}, {self.row_word} {self.lines[row]}"


def gather(rows: Iterable[tuple[int, Sequence[str]]], name: str) -> tuple[list[str], Integers]:
    """The columns and the line numbers of the rows that are not blank."""
    pieces: list[list[str]] = []
    lines: list[Integers] = []
    count = 0
    filled = (row for row in rows if "".join(row[1]).strip())
    while chunk := list(islice(filled, 500)):
        numbers, cells = zip(*chunk, strict=True)
        width = max(len(pieces), *map(len, cells))
        check_size(name, width, MAX_COLUMNS, "columns")
        check_size(name, count + len(chunk), MAX_ROWS, "rows")
        check_size(name, (count + len(chunk)) * width, MAX_CELLS, "cells")
        pieces += [["\n" * (count - 1)] if count else [] for _ in range(width - len(pieces))]
        for piece, column in zip_longest(pieces, zip_longest(*cells, fillvalue=""), fillvalue=None):
            assert piece is not None
            piece.append(joined(column) if column else "\n" * (len(chunk) - 1))
        lines.append(np.array(numbers, dtype=np.int64))
        count += len(chunk)
    return ["\n".join(piece) for piece in pieces], np.concatenate(lines or [np.empty(0, dtype=np.int64)])


def joined(cells: Sequence[str]) -> str:
    text = "\n".join(map(str.strip, cells))
    return text if text.count("\n") < len(cells) else "\n".join(" ".join(cell.split()) for cell in cells)


def cell_text(value: object) -> str:
    """A typed value of a workbook or of JSON, spelt so that it can be read in only one way."""
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return text + EXACT if "." in text and "e" not in text else text
    if isinstance(value, datetime):
        if value.year <= 1900:
            # A spreadsheet keeps 24:00 as the midnight after its day zero.
            return cell_text(timedelta(days=value.year == 1900, hours=value.hour, minutes=value.minute))
        return value.isoformat(" ")
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, date) and value.year <= 1900:
        return "24:00:00" if value.year == 1900 or value.day == 31 else "00:00:00"
    return "" if value is None else value.isoformat() if isinstance(value, date | time) else str(value)
