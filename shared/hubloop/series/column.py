"""The values of one column of a table, and their unit."""

import re

import numpy as np

from hubloop.arrays import Floats
from hubloop.errors import InputError
from hubloop.series import vocabulary
from hubloop.series.headings import stated_unit
from hubloop.series.numbers import CellError, is_number, marks_shown, read_numbers
from hubloop.series.options import ReadOptions
from hubloop.series.table import Table
from hubloop.series.timing import Timing
from hubloop.series.units import parse_unit
from hubloop.series.weather import QUANTITIES, Quantity
from hubloop.spelling import counted, listed


def column_values(
    table: Table, timing: Timing | None, column: int, options: ReadOptions, notes: list[str]
) -> tuple[Floats, str]:
    cells = table.cells(column)
    if timing:
        _drop_undated(table, timing, cells, notes)
        _refuse_spilt_cells(table, timing, column)

    def usual_mark(cell: str) -> str | None:
        """From the other columns, or else from the habits that go with the separator."""
        others = [other for other in range(min(len(table.headings), 50)) if not timing or other not in timing.used]
        if len(shown := marks_shown(cell for other in others for cell in table.head(other))) == 1:
            return shown.pop()
        if "," in cell:
            mark = "," if table.separator == ";" else None
        elif table.separator == ",":
            return "."
        else:
            # Thousands points go with dates that have points, and leave smaller values without any mark.
            has_points = re.match(r"\d\d?\.\d\d?\.", table.columns[table.anchor])
            mark = None if has_points or any(other.isdecimal() and int(other[:9]) for other in cells) else "."
        if mark:
            notes.append(f"The mark in '{cell}' was read as the decimal one. If it parts thousands, give `decimal`.")
        return mark

    try:
        return read_numbers(cells, {"point": ".", "comma": ",", None: None}[options.decimal], usual_mark)
    except CellError as error:
        place = table.place(cells.index(error.cell))
        raise InputError(f"{place}, column '{table.title(column)}': '{error.cell[:60]}' {error}.") from None


def _drop_undated(table: Table, timing: Timing, cells: list[str], notes: list[str]) -> None:
    """Legends and totals are left out. A value among the data whose stamp cannot be read is refused."""
    undated = np.flatnonzero(np.isnan(timing.day))
    if not len(undated):
        return
    last = int(np.flatnonzero(np.isfinite(timing.day))[-1])
    labels = [table.cells(column) for column in sorted(timing.used | {0})]
    dates, totals = table.cells(timing.column), []
    for row in undated.tolist():
        if is_number(cells[row]):
            stamp = " ".join(filter(None, (column[row] for column in labels)))
            is_total = vocabulary.words(stamp) & vocabulary.TOTAL
            if not is_total and (row < last or sum(map(str.isdecimal, dates[row])) > 3):
                cause = f"'{stamp[:80]}' is no date and time that exists" if stamp else "a value has no date"
                raise InputError(f"{table.place(row)}: {cause}.")
            totals.append(int(table.lines[row]))
        cells[row] = ""
    if lines := sorted(set(totals)):
        notes.append(
            f"Left out {counted(len(lines), 'row')} without a date, such as a total, "
            f"from {table.row_word} {lines[0]} on."
        )


def _refuse_spilt_cells(table: Table, timing: Timing, column: int) -> None:
    """An unquoted decimal comma in a comma-separated file makes two cells of one."""
    width = table.named_width
    if table.separator == "," and column < width < len(table.headings) and table.columns[width].strip():
        for row, cell in enumerate(table.cells(width)):
            if is_number(cell) and np.isfinite(timing.day[row]):
                raise InputError(
                    f"{table.place(row)} has more values than there are headings. If commas are its decimal or "
                    "thousands marks, save it with semicolons between the cells."
                )


def without_markers(values: Floats, notes: list[str]) -> Floats:
    """Weather services and loggers write -999 for what they did not measure."""
    marked = np.isin(values, (-999, -9999, -99999, -999.9, -9999.9))
    if not marked.any() or (values[~marked] < -200).any():
        return values
    notes.append(f"Took {values[marked][0]:g} for the mark of a missing value, in {counted(int(marked.sum()), 'row')}.")
    return np.where(marked, np.nan, values)


def column_unit(
    table: Table, name: str, quantity: Quantity, in_cells: str, options: ReadOptions, notes: list[str]
) -> str:
    own, several = (
        (quantity.unit or in_cells, []) if quantity.unit or in_cells else stated_unit(table, quantity.columns[0])
    )
    if several:
        raise InputError(f"{table.name}: the rows are in {listed(several)}. Choose those of one unit with `where`.")
    if not options.unit:
        if options.cumulative and not own:
            notes.append("The file states no unit, so the meter is taken to count kWh. If it does not, give `unit`.")
        return own or QUANTITIES.get(name, "kWh" if options.cumulative else "")
    given, written = parse_unit(options.unit), parse_unit(own)
    if given and written and written.base != "money" and (given.base, given.factor) != (written.base, written.factor):
        notes.append(f"The file says {own}, but the values are taken as {options.unit}, as `unit` asks.")
    return options.unit
