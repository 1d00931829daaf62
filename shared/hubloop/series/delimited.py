"""Text whose cells are parted by commas, semicolons, tabs, bars or spaces."""

import csv
import re
from collections.abc import Iterator, Sequence

from hubloop.errors import InputError
from hubloop.series.grid import HEAD_ROWS, Grid, gather
from hubloop.series.limits import MAX_ROWS, check_size
from hubloop.series.numbers import is_number
from hubloop.series.stamps import kind_of

# The rarer a character is within cells, the earlier it is tried.
_SEPARATORS = ("\t", ";", "|", ",", "  ", " ")
_MOST_LINES_IN_A_ROW = 10


def read_delimited(text: str, name: str, decimal_comma: bool = False) -> Grid:
    check_size(name, text.count("\n"), MAX_ROWS, "rows")
    if re.match(r"\s*<", text):
        raise InputError(f"{name} is a web page or XML, not a table. Download it as CSV, xlsx or JSON.")
    stated = re.match(r'"?sep=(.)', text, re.IGNORECASE)
    sample = text[:400_000].split("\n")[:HEAD_ROWS]
    separator = stated[1] if stated else _separator(sample[-60:], decimal_comma)
    if (
        "," not in sample[0]
        and not is_number(sample[0])
        and all(re.fullmatch(r"(-?\d+(,\d+)?)?", line) for line in sample[1:])
    ):
        # Under one heading, a comma can only be a decimal mark.
        separator = ";"
    # A spreadsheet that did not recognise the separator saves each whole line as one quoted cell.
    if not stated and all(
        re.fullmatch(r'("([^"]|"")*[,;]([^"]|"")*"[;,]*)?', line) for line in sample[-60:-1] or ["x"]
    ):
        inner = re.sub(r'(?m)^"(.*)"[;,]*$', lambda line: line[1].replace('""', '"'), text)
        if inner != text and not is_number(inner.strip().rpartition("\n")[2]):
            return read_delimited(inner, name, decimal_comma)
    return Grid(name, *gather(_rows(text, separator, name), name), separator=separator)


def _separator(lines: Sequence[str], decimal_comma: bool) -> str:
    """The first that sets dates apart in most lines, or failing that, numbers."""
    split = {mark: [[cell.strip() for cell in _split(line, mark)] for line in lines] for mark in _SEPARATORS}
    for test in (lambda cell: kind_of(cell) in ("stamp", "date", "time"), is_number):
        counts = {mark: sum(len(row) > 1 and any(map(test, row[:30])) for row in rows) for mark, rows in split.items()}
        if decimal_comma and test is is_number:
            counts[","] = 0
        if (best := max(counts.values())) > sum(map(bool, lines)) / 5:
            return next(mark for mark, count in counts.items() if count > best / 2)
    present = (mark for mark in "\t;" if any(mark in line for line in lines))
    return next(present, ";" if decimal_comma else ",")


def _split(line: str, separator: str) -> list[str]:
    if separator.startswith(" "):
        return re.split(f"{separator}+", line.strip())
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        return []


def _lines(text: str) -> Iterator[str]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + 1_000_000) + 1 or len(text)
        yield from (f"{line}\n" for line in text[start:end].removesuffix("\n").split("\n"))
        start = end


def _rows(text: str, separator: str, name: str) -> Iterator[tuple[int, list[str]]]:
    if separator.startswith(" "):
        yield from enumerate((_split(line, separator) for line in _lines(text)), 1)
        return
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True)
    line = 0
    try:
        for row in reader:
            if reader.line_num > line + 1 and (
                reader.line_num > line + _MOST_LINES_IN_A_ROW or re.search(rf"\n.*\d:\d\d.*[{separator}]", "".join(row))
            ):
                raise csv.Error
            yield line + 1, row
            line = reader.line_num
    except csv.Error:
        raise InputError(
            f"{name}, line {line + 1}: a quotation mark is not closed, or a cell is far too long."
        ) from None
