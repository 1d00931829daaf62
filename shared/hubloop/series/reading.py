"""Reading one series from a data file."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hubloop.arrays import Floats
from hubloop.errors import InputError
from hubloop.series import vocabulary
from hubloop.series.files import choose_column, choose_table, read_tables
from hubloop.series.headings import stated_unit
from hubloop.series.numbers import CellError, is_number, marks_shown, read_numbers
from hubloop.series.options import ReadOptions
from hubloop.series.repairs import filled
from hubloop.series.rows import Rows, first_instant
from hubloop.series.series import Series
from hubloop.series.table import Table
from hubloop.series.timing import Timing, find_timing
from hubloop.series.units import in_own_units, is_amount, parse_unit
from hubloop.series.weather import QUANTITIES, Dialect, Quantity, dialect_of
from hubloop.spelling import counted, listed
from hubloop.times import zone_name


@dataclass(frozen=True, eq=False)
class Reading:
    """A column as it was understood, in its own unit. NaN marks a gap."""

    start: int
    step_seconds: int
    values: Floats
    unit: str
    """Empty where nothing states one."""
    column: str = ""
    zone: str = "UTC"
    """The clock on which the stamps were read."""
    is_typical: bool = False
    """A year without a date of its own, which lies on any time axis."""
    location: tuple[float, float] | None = None
    notes: tuple[str, ...] = ()
    is_spread: bool = False
    """The rows were of another length than the step."""

    def series(self, currency: str = "") -> Series:
        """In hubloop's units: energy per interval becomes power, and a price is per kWh."""
        values, unit = in_own_units(self.values, self.unit, self.step_seconds, currency)
        return Series(self.start, self.step_seconds, values, unit)

    @property
    def looks_cumulative(self) -> bool:
        known = self.values[np.isfinite(self.values)]
        rises = np.diff(known)
        could_be = not self.unit or is_amount(self.unit)
        return bool(
            could_be
            and len(rises) >= 20
            and rises.min() >= 0
            and (rises > 0).mean() > 0.25
            and known[0] > 20 * rises.mean()
        )


def read(path: Path | str, options: ReadOptions | None = None, zone: str | None = None) -> Reading:
    """`zone` is for stamps about which neither the file nor the options say anything. Raises InputError."""
    return Reader(zone).read(Path(path), options or ReadOptions())


def from_values(values: Floats, options: ReadOptions, zone: str, currency: str = "") -> Reading:
    """Values that are written out, with `start` and `step_seconds` among their options."""
    options, notes = _checked(options, currency), list[str]()
    unit = options.unit or ("kWh" if options.cumulative else "")
    table = Table("the list of values", (), np.arange(len(values), dtype=np.int64))
    rows = Rows(table, options, bool(options.cumulative) or is_amount(unit), notes)
    start, step, values = rows.by_position(values, zone)
    values, repairs = filled(values, start, step, options.gaps, rows.zone)
    return Reading(start, step, values, unit, zone=rows.zone, notes=(*notes, *repairs))


@dataclass
class Reader:
    """Parses a file and its stamps once, however many of its columns are read."""

    zone: str | None = None
    currency: str = ""
    _file: tuple[object, list[Table] | InputError] | None = None
    _timed: dict[object, tuple[Table, Timing | None, Dialect]] = field(default_factory=dict)

    def weather_in(self, path: Path, options: ReadOptions) -> tuple[list[str], str | None]:
        """The quantities that a weather file has, and the sheet that they are in."""
        tables = self._tables(path, options)
        fitting = [table for table in tables if dialect_of(table).quantities]
        if not fitting:
            raise InputError(f"{path} has no weather. It needs columns with names such as {listed(QUANTITIES)}.")
        table = choose_table(tables, options) if options.sheet else max(fitting, key=lambda table: len(table.lines))
        return [name for name in dialect_of(table).quantities if name in QUANTITIES], table.sheet or None

    def read(self, path: Path, options: ReadOptions) -> Reading:
        options = _checked(options, self.currency)
        table, timing, dialect = self._table(path, options)
        name, quantity = choose_column(table, dialect, options.column, timing.used if timing else frozenset())
        notes = [*table.notes, *(timing.notes if timing else ())]
        found = [_values(table, timing, column, options, notes) for column in quantity.columns]
        values = np.sum([numbers for numbers, _ in found], axis=0) * quantity.factor
        unit = _unit(table, name, quantity, found[0][1], options, notes)
        if "/" not in unit or (parsed := parse_unit(unit)) is None or not parsed.base.startswith("money"):
            values = _without_markers(values, notes)
        if np.isnan(values).all():
            raise InputError(f"{table.name}: the column '{name}' has no values.")
        rows = Rows(table, options, bool(options.cumulative) or is_amount(unit), notes)
        if timing:
            start, step, values = rows.by_stamps(timing, dialect, quantity.columns[0], values, self.zone)
        else:
            start, step, values = rows.by_position(values, self.zone)
        values, repairs = filled(values, start, step, options.gaps, rows.zone)
        is_typical = dialect.is_typical or bool(timing and timing.is_typical)
        return Reading(
            start, step, values, unit, name, rows.zone, is_typical, dialect.location, (*notes, *repairs), rows.is_spread
        )

    def _tables(self, path: Path, options: ReadOptions) -> list[Table]:
        key = path, options.encoding, options.decimal, bool(options.start)
        if not self._file or self._file[0] != key:
            self._timed.clear()
            try:
                self._file = key, read_tables(path, options)
            except InputError as error:
                self._file = key, error
        if isinstance(self._file[1], InputError):
            raise InputError(str(self._file[1]))
        return self._file[1]

    def _table(self, path: Path, options: ReadOptions) -> tuple[Table, Timing | None, Dialect]:
        table = choose_table(self._tables(path, options), options)
        key = table, options.where, options.date_order, options.stamps, options.step_seconds
        if key not in self._timed:
            table = _first_of_several(table)
            for name, pattern in options.where:
                table = table.where(name, pattern)
            timing = None if options.start else find_timing(table, options)
            if len(self._timed) > 8:
                self._timed.clear()
            self._timed[key] = table, timing, dialect_of(table)
        return self._timed[key]


def _checked(options: ReadOptions, currency: str) -> ReadOptions:
    if options.unit and not parse_unit(options.unit, currency):
        raise InputError(f"'{options.unit}' is no unit that hubloop knows. Some are kW, kWh, EUR/MWh, g/kWh, °C and %.")
    if options.start and not options.step_seconds:
        raise InputError("`start` needs a step too, as in `step: 1h`.")
    if options.start:
        first_instant(options.start, "UTC")
    try:
        return replace(options, timezone=options.timezone and zone_name(options.timezone, offsets=True))
    except ValueError as error:
        raise InputError(str(error)) from None


def _first_of_several(table: Table) -> Table:
    """Ends a table where other headings start another."""
    heading = table.headings[table.anchor]
    if not heading or f"\n{heading}\n" not in table.columns[table.anchor]:
        return table
    cells = [table.cells(column) for column in range(min(len(table.headings), 50))]
    for row, cell in enumerate(table.cells(table.anchor)):
        if cell == heading and not all(
            name.startswith(column[row]) for name, column in zip(table.headings, cells, strict=False)
        ):
            note = f"Another table starts at {table.row_word} {table.lines[row]}, and was not read."
            return replace(table.only(np.arange(len(table.lines)) < row), notes=(*table.notes, note))
    return table


def _values(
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


def _without_markers(values: Floats, notes: list[str]) -> Floats:
    """Weather services and loggers write -999 for what they did not measure."""
    marked = np.isin(values, (-999, -9999, -99999, -999.9, -9999.9))
    if not marked.any() or (values[~marked] < -200).any():
        return values
    notes.append(f"Took {values[marked][0]:g} for the mark of a missing value, in {counted(int(marked.sum()), 'row')}.")
    return np.where(marked, np.nan, values)


def _unit(table: Table, name: str, quantity: Quantity, in_cells: str, options: ReadOptions, notes: list[str]) -> str:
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
