"""From a file of any format to its tables, and from those to the table and the column that are wanted."""

import re
from dataclasses import replace
from pathlib import Path

from hubloop.errors import InputError
from hubloop.series import vocabulary
from hubloop.series.binary import is_workbook, read_parquet, read_workbook
from hubloop.series.days import one_row_a_period
from hubloop.series.delimited import read_delimited
from hubloop.series.grid import Grid
from hubloop.series.options import ReadOptions
from hubloop.series.records import read_json
from hubloop.series.table import Table, find_table
from hubloop.series.text import decode, read_bytes, unpack
from hubloop.series.weather import QUANTITIES, Dialect, Quantity, dialect_of, read_standard_year
from hubloop.spelling import listed, offer, plain


def read_tables(path: Path, options: ReadOptions) -> list[Table]:
    """The content decides on the format, since exports often have the wrong extension."""
    name, notes = str(path), tuple[str, ...]()
    data = unpack(read_bytes(path), name)
    grids: list[Grid]
    if is_workbook(data):
        grids = read_workbook(data, name)
    elif data.startswith(b"PAR1"):
        grids = [read_parquet(data, name)]
    else:
        text, code_page = decode(data, name, options.encoding)
        del data
        if code_page:
            notes = (f"The file is not UTF-8, and was read as {code_page}. If names look wrong, give `encoding`.",)
        if re.match(r'\s*(\{|\[\s*[\[{"\]]|\[[-\d.,\s]*\]\s*$)', text):
            grids = read_json(text, name)
        else:
            grids = [read_standard_year(text, name) or read_delimited(text, name, options.decimal == "comma")]
    found = (find_table(grid, dated=not options.start) for grid in grids)
    tables = [replace(table if options.start else one_row_a_period(table), notes=notes) for table in found if table]
    if tables:
        return tables
    if options.start or all(len(grid.lines) < 2 for grid in grids):
        raise InputError(f"{name} has no rows of data.")
    longest = max(grids, key=lambda grid: len(grid.lines))
    row = min(len(longest.lines) // 2, 50)
    shown = listed(longest.head(column)[row] for column in range(min(len(longest.columns), 4)))
    raise InputError(
        f"{name} has no column of dates; {longest.row_word} {longest.lines[row]} holds {shown}. "
        "For bare values, give `start: 2026-01-01` and `step: 1h`."
    )


def choose_table(tables: list[Table], options: ReadOptions) -> Table:
    sheets = [table.sheet for table in tables]
    if options.sheet is not None:
        if not any(sheets):
            raise InputError(f"{tables[0].name} has no sheets. Leave `sheet` out.")
        if named := [table for table in tables if plain(table.sheet) == plain(options.sheet)]:
            return named[0]
        file = re.sub(", (sheet|table) '.*", "", tables[0].name)
        raise InputError(f"{file} has no sheet '{options.sheet}' with dated rows.{offer(options.sheet, sheets)}")
    if len(tables) == 1:
        return tables[0]
    # A cover sheet has a date or two as well.
    fitting = [table for table in tables if len(table.lines) > 1 and _has_numbers(table)] or tables
    if (column := options.column) is not None:
        fitting = [
            t for t in fitting if t.matches(column) or plain(column) in map(plain, dialect_of(t).quantities)
        ] or fitting
    if len(fitting) > 1:
        file = re.sub(", (sheet|table) '.*", "", tables[0].name)
        names = listed(table.sheet for table in fitting)
        raise InputError(f"{file} has data in {names}. Choose one, as in `sheet: {fitting[0].sheet}`.")
    return fitting[0]


def _has_numbers(table: Table) -> bool:
    return any(table.holds_numbers(column) for column in range(len(table.headings)) if column != table.anchor)


def choose_column(table: Table, dialect: Dialect, name: str | None, timed: frozenset[int]) -> tuple[str, Quantity]:
    """The name of a column and where its values are. A weather quantity may be asked for by hubloop's name."""
    if name is not None:
        quantity = plain(name).replace(" ", "_")
        if quantity in dialect.quantities and not (
            quantity in QUANTITIES and _is_other(table, dialect, name, quantity)
        ):
            return quantity, dialect.quantities[quantity]
        if quantity in QUANTITIES and dialect.quantities and not table.matches(name):
            raise InputError(f"{table.name} has no {quantity}. Its weather is {listed(dialect.quantities)}.")
        column = table.find(name, lambda column: column not in timed and table.holds_numbers(column))
        if column in timed:
            raise InputError(f"{table.name}: the column '{table.title(column)}' tells the time, and holds no values.")
        return table.title(column), Quantity((column,))
    others = [column for column in range(len(table.headings)) if column not in timed]
    numeric = [
        column
        for column in others
        if table.holds_numbers(column) and (table.headings[column] or not any(table.headings))
    ]
    numeric = numeric or [column for column in others if table.holds_numbers(column)]
    numeric = [column for column in numeric if not _is_label(table, column)] or numeric
    if table.period_seconds:
        numeric = others[-1:]
    if len(numeric) == 1 or (not numeric and len(others) == 1):
        return table.title((numeric or others)[0]), Quantity(((numeric or others)[0],))
    if not numeric:
        raise InputError(f"{table.name} has no column of numbers beside its dates.")
    weather = f" As weather it offers {listed(dialect.quantities)}." if len(dialect.quantities) > 1 else ""
    raise InputError(
        f"{table.name} has numbers in {listed(map(table.title, numeric), 40)}.{weather} "
        f"Choose one, as in `column: {table.title(numeric[0])}`."
    )


def _is_other(table: Table, dialect: Dialect, name: str, quantity: str) -> bool:
    """A column with exactly this name comes before a provider's name for the same."""
    return name in table.headings and table.headings.index(name) not in dialect.quantities[quantity].columns


def _is_label(table: Table, column: int) -> bool:
    """A meter's number, a station's, or a row's."""
    cells = [cell.lstrip("='").strip('"') for cell in table.head(column, 20) if cell]
    if not all(cell.isdecimal() for cell in cells):
        return False
    said = vocabulary.words(table.headings[column])
    is_named = bool(said) and said <= vocabulary.LABEL | {"no", "nr", "number", "serial", "code", "stations"}
    return is_named or (len(set(cells)) == 1 and (len(cells[0]) >= 6 or table.title(column).lower().endswith("id")))
