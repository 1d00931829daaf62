"""Reading one series from a data file."""

from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from hubloop.arrays import Floats
from hubloop.errors import InputError
from hubloop.series.column import column_unit, column_values, without_markers
from hubloop.series.files import choose_column, choose_table, read_tables
from hubloop.series.options import ReadOptions
from hubloop.series.repairs import filled
from hubloop.series.rows import Rows, first_instant
from hubloop.series.series import Series
from hubloop.series.table import Table
from hubloop.series.timing import Timing, find_timing
from hubloop.series.units import in_own_units, is_amount, parse_unit
from hubloop.series.weather import QUANTITIES, Dialect, dialect_of
from hubloop.spelling import listed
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
        found = [column_values(table, timing, column, options, notes) for column in quantity.columns]
        values = np.sum([numbers for numbers, _ in found], axis=0) * quantity.factor
        unit = column_unit(table, name, quantity, found[0][1], options, notes)
        if "/" not in unit or (parsed := parse_unit(unit)) is None or not parsed.base.startswith("money"):
            values = without_markers(values, notes)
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
