"""Finding the table in a grid: where its rows start, what its columns are called, and what stands above them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import cached_property
from itertools import accumulate, compress, groupby

import numpy as np

from hubloop.arrays import Flags
from hubloop.errors import InputError
from hubloop.series import vocabulary
from hubloop.series.grid import HEAD_ROWS, Grid, gather
from hubloop.series.numbers import is_missing, is_number
from hubloop.series.stamps import kind_of
from hubloop.series.units import parse_unit
from hubloop.spelling import listed, offer, plain

_BRACKETED = re.compile(r"\[.*\]|\(.*\)")
_DATED = ("stamp", "date")
# Dates are looked for in so many columns from either side, which keeps a very wide table quick.
_SEARCHED = 40


@dataclass(frozen=True, eq=False)
class Table(Grid):
    """The rows from the first one of data on. A legend or a total may follow them."""

    headings: Sequence[str] = ()
    """Empty where a column has none."""
    anchor: int = 0
    """A column that holds the date, or a part of it."""
    period_seconds: int = 0
    """Where known, the length of the periods that a column numbers within each day."""
    notes: tuple[str, ...] = ()

    def title(self, column: int) -> str:
        return self.headings[column] or f"column {column + 1}"

    @cached_property
    def by_name(self) -> dict[str, list[int]]:
        found: dict[str, list[int]] = {}
        for column in range(len(self.headings)):
            found.setdefault(plain(self.title(column)), []).append(column)
        return found

    @cached_property
    def named_width(self) -> int:
        return max((index + 1 for index, heading in enumerate(self.headings) if heading), default=0)

    def only(self, rows: Flags) -> "Table":
        kept = rows.tolist()
        columns = ["\n".join(compress(column.split("\n"), kept)) for column in self.columns]
        return replace(self, columns=columns, lines=self.lines[rows])

    def holds_numbers(self, column: int) -> bool:
        cells = self.columns[column].lstrip("\n-")[:2000].split("\n")[:40]
        filled = [cell for cell in cells if not is_missing(cell)]
        return bool(filled) and sum(map(is_number, filled)) >= len(filled) / 2

    def matches(self, name: str) -> list[int]:
        """The columns of this name, else those with it before their unit, else those that begin with it."""
        wanted = plain(name)
        if exact := self.by_name.get(wanted):
            return [column for column in exact if self.headings[column] == name] or exact
        begun = [column for title, columns in self.by_name.items() if title.startswith(wanted) for column in columns]
        whole = [column for column in begun if re.match(r" ?[\[(]", plain(self.title(column))[len(wanted) :])]
        if not begun and wanted.isdecimal() and 1 <= int(wanted[:9]) <= len(self.headings):
            return [int(wanted) - 1]
        return whole or begun

    def find(self, name: str, among: Callable[[int], bool] = lambda _: True) -> int:
        found = self.matches(name)
        if len(found) > 1:
            found = list(filter(among, found)) or found
        if not found:
            titles = [heading for heading in self.headings if heading] or map(self.title, range(len(self.headings)))
            raise InputError(f"{self.name} has no column '{name}'.{offer(name, titles)}")
        if len(found) > 1:
            raise InputError(
                f"{self.name}: '{name}' fits the columns {listed(map(self.title, found))}. "
                f"Give more of the name, or the column's number, as in `column: {found[0] + 1}`."
            )
        return found[0]

    def where(self, name: str, pattern: str) -> "Table":
        column = self.find(name)
        cells = self.cells(column)
        values = {cell: plain(cell.lstrip("='").strip('"')) for cell in dict.fromkeys(cells)}
        wanted = plain(pattern).replace("[", "[[]")
        chosen = {cell for cell, value in values.items() if fnmatchcase(value, wanted)}
        if not chosen:
            raise InputError(
                f"{self.name}: no row has '{pattern}' in the column '{self.title(column)}', "
                f"which holds {listed(filter(None, values))}. A * stands for any text."
            )
        return self.only(np.array([cell in chosen for cell in cells]))


def find_table(grid: Grid, dated: bool = True) -> Table | None:
    """None where the grid has no dates, or with `dated` off no numbers."""
    if not len(grid.lines):
        return None
    count = min(len(grid.lines), max(30, min(HEAD_ROWS, 100_000 // len(grid.columns))))
    heads = ((grid.head(column, count) + [""] * count)[:count] for column in range(len(grid.columns)))
    rows = [list(row) for row in zip(*heads, strict=True)]
    if dated and (across := _row_of_dates(rows)) is not None:
        grid = _turned(grid, across)
        rows = [list(row) for row in zip(*(grid.head(column) for column in range(len(grid.columns))), strict=False)]
    anchor, marks = _dated_rows(rows) if dated else _numbered_rows(rows)
    if not any(marks):
        return None
    first = _first_row(rows, marks, anchor)
    headings, used = _headings(rows[:first], rows[first : first + 20], anchor)
    headings = _aligned(headings, rows[first], anchor, grid.separator)
    if dated and _has_date_parts(rows[first]) and not vocabulary.MONTH & set(map(plain, headings)) and anchor == 1:
        headings[:4] = ["year", "month", "day", "period"]
    about = "\n".join([grid.about, *("\t".join(row).rstrip() for row in rows[: first - used])])
    columns = [column.split("\n", first)[-1] for column in grid.columns]
    return Table(
        grid.name, columns, grid.lines[first:], grid.row_word, grid.separator, grid.sheet, about, headings, anchor
    )


def _aligned(headings: list[str], row: list[str], anchor: int, separator: str) -> list[str]:
    """Puts the headings over their columns where there are fewer of them than cells, or more."""
    named, filled = (
        max((index + 1 for index, cell in enumerate(cells) if cell), default=0) for cells in (headings, row)
    )
    if filled == named + 1 and anchor == 1 and vocabulary.words(headings[0]) & vocabulary.TIME:
        # R writes row names without a heading.
        return ["", *headings[:-1]]
    if not separator.startswith(" ") or named == filled:
        return headings
    if filled == named + 1 and anchor + 1 < filled and kind_of(row[anchor + 1]) == "time":
        return [*headings[: anchor + 1], "", *headings[anchor + 1 : -1]]
    return [""] * len(headings)


def _row_of_dates(rows: list[list[str]]) -> int | None:
    """The row along which time runs, in a table that has a column for each day or stamp."""
    counts = [sum(kind_of(cell) in _DATED for cell in set(row[:_SEARCHED])) for row in rows[:30]]
    return (
        counts.index(max(counts))
        if max(counts) >= 3 and sum(count >= 1 for count in counts) == 1 < len(rows) - counts.index(max(counts))
        else None
    )


def _turned(grid: Grid, first: int) -> Grid:
    rows = ((column + 1, grid.cells(column)[first:]) for column in range(len(grid.columns)))
    columns, lines = gather(rows, grid.name)
    return replace(grid, columns=columns, lines=lines, row_word="column")


def _has_date_parts(row: Sequence[str]) -> bool:
    return len(row) > 4 and bool(re.fullmatch(r"(19|20)\d\d \d\d? \d\d? \d{1,3}", " ".join(row[:4])))


def _dated_rows(rows: list[list[str]]) -> tuple[int, list[bool]]:
    """The column with the most dates, and the rows in which it has one. Text is trusted before a bare number."""
    width = len(rows[0])
    for index, row in enumerate(rows):
        names = [plain(cell).strip("# ") for cell in row[:_SEARCHED]]
        months = [column for column, name in enumerate(names) if name in vocabulary.MONTH]
        below = rows[index + 1 : index + 3]
        if months and vocabulary.DAY_OF_MONTH & set(names) and not any(kind_of(c) in _DATED for r in below for c in r):
            return months[0], [at > index and other[months[0]].isdecimal() for at, other in enumerate(rows)]
    best: tuple[float, int, list[bool]] = (0, 0, [])
    for column in sorted({*range(min(width, _SEARCHED)), *range(max(0, width - _SEARCHED), width)}):
        kinds = [kind_of(row[column]) for row in rows]
        named = any(
            vocabulary.words(row[column]) & vocabulary.TIME
            for row, kind in zip(rows[:60], kinds, strict=False)
            if not kind
        )
        number_weight = 0.4 if named else 0.2 if not any(row[c] for row in rows[-3:] for c in range(column)) else 0
        for group, weight in ((_DATED, 1), (("digits", "epoch"), number_weight or 0.1), (("serial",), number_weight)):
            marks = [kind in group for kind in kinds]
            if (score := weight * len({row[column] for row in compress(rows, marks)}) + weight * sum(marks)) > best[0]:
                best = score, column, marks
    if (parts := [_has_date_parts(row) for row in rows]).count(True) > best[0]:
        return 1, parts
    return best[1:]


def _numbered_rows(rows: list[list[str]]) -> tuple[int, list[bool]]:
    marks = [[is_number(row[column]) for row in rows] for column in range(min(len(rows[0]), _SEARCHED))]
    anchor = max(range(len(marks)), key=lambda column: sum(marks[column]))
    return anchor, marks[anchor]


def _first_row(rows: list[list[str]], marks: list[bool], anchor: int) -> int:
    """The start of the longest run of dated rows, or of data further up: a title may hold a date too."""
    runs = [list(run) for dated, run in groupby(range(len(rows)), marks.__getitem__) if dated]
    longest = max(reversed(runs), key=len)
    numeric = [column for column, cell in enumerate(rows[longest[-1]]) if is_number(cell) and column != anchor]
    first = longest[0]
    for index in reversed(range(first)):
        has_numbers = any(is_number(rows[index][column]) for column in numeric)
        # A spoilt stamp in the first row must not pass for a heading.
        spoilt = index == first - 1 and sum(map(str.isdecimal, rows[index][anchor])) > 5
        if (has_numbers and (marks[index] or spoilt)) or (marks[index] and index == first - 1):
            first = index
        elif index < first - 1 and not has_numbers and rows[index] != rows[first - 1]:
            break
    return first


def _is_second_line(upper: list[str], lower: list[str], anchor: int, others: list[int]) -> bool:
    """Whether the last row above the data only adds units, or the like, to the names in the row above it."""
    names = [upper[column] for column in others if upper[column]]
    if sum(map(bool, upper)) < len(others) or all(is_number(name) or kind_of(name) for name in names):
        return False
    if not lower[anchor]:
        return bool(upper[anchor]) or _are_units(lower, others)
    names_time = [bool(vocabulary.words(row[anchor]) & (vocabulary.TIME | {"yyyymmdd"})) for row in (upper, lower)]
    is_pattern = re.search(r"(?i)dd\Wmm|mm\Wdd", lower[anchor])
    return bool(is_pattern or names_time != [False, True]) and (
        _are_units(lower, others) or plain(lower[anchor]) in vocabulary.UNIT
    )


def _are_units(row: list[str], columns: list[int]) -> bool:
    cells = [row[column] for column in columns if row[column] not in ("", "-")]
    units = [cell for cell in cells if _BRACKETED.fullmatch(cell) or (parse_unit(cell) and not cell.isdecimal())]
    return len(units) >= len(cells) / 2 > 0


def _headings(above: list[list[str]], body: list[list[str]], anchor: int) -> tuple[list[str], int]:
    """The columns' names, and how many of the rows above them they take up."""
    filled = [column for column in range(len(body[0])) if any(row[column] for row in body)]
    others = [column for column in filled if column != anchor] or filled
    rows = [row for row in above if not re.fullmatch(r"[-=_:+ ]*", "".join(row))]
    if not rows or not any(rows[-1][column] for column in others):
        return [""] * len(body[0]), 0
    names, used = list(rows[-1]), 1
    upper = rows[-2] if len(rows) > 1 else [""] * len(names)
    repeated = {name for name, count in Counter(names).items() if name and count > 1}
    if _is_second_line(upper, names, anchor, others):
        if len(rows) > 2 and not upper[anchor] and not rows[-3][anchor]:
            upper = [f"{top} {low}".strip() for top, low in zip(rows[-3], upper, strict=True)]
        lower = (name[1:-1] if _BRACKETED.fullmatch(name) else name for name in names)
        names, used = (
            [f"{top} [{low}]" if top and low else top or low for top, low in zip(upper, lower, strict=True)],
            2,
        )
    elif repeated and any(upper[column] for column in others):
        groups: Iterable[str] = accumulate(upper, lambda group, cell: cell or group)
        names, used = (
            [f"{group} {name}" if name in repeated else name for group, name in zip(groups, names, strict=True)],
            2,
        )
    names[0] = names[0].lstrip("# ")
    return [" ".join(name.split()) for name in names], used
