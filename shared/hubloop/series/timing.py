"""What a table says about the time of each row, from whichever columns it spreads that over."""

import re
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from hubloop.arrays import Floats
from hubloop.errors import InputError
from hubloop.series import vocabulary
from hubloop.series.days import period_seconds
from hubloop.series.options import DateOrder, ReadOptions
from hubloop.series.stamps import (
    TYPICAL_LEAP_YEAR,
    TYPICAL_YEAR,
    DateOrderError,
    Stamps,
    days_of,
    kind_of,
    read_counts,
    read_stamps,
)
from hubloop.series.table import Table
from hubloop.series.vocabulary import words
from hubloop.spelling import plain
from hubloop.times import DAY, HOUR


@dataclass(frozen=True, eq=False)
class Timing:
    """For each row of a table, NaN where it says nothing."""

    day: Floats
    second: Floats
    offset: Floats
    length: Floats
    column: int
    """The one that holds the date."""
    used: frozenset[int]
    """All that tell the time, and so hold no values."""
    label: str
    """The headings of those that were read."""
    at_end: bool = False
    is_settled: bool = False
    """The file leaves no doubt about which end of its interval a stamp marks."""
    is_numbered: bool = False
    """The rows are numbered within their day, so that a day may have 23 or 25 hours of them."""
    is_typical: bool = False
    notes: tuple[str, ...] = ()


def find_timing(table: Table, options: ReadOptions) -> Timing:
    kinds = {column: kind for column in range(len(table.headings)) if (kind := _kind(table, column))}
    timing = None
    if plain(table.headings[table.anchor]) in vocabulary.MONTH and table.anchor not in kinds:
        timing = _from_parts(table, kinds)
    elif set(kinds.values()) - {"time"}:
        timing = _from_dates(table, kinds, options)
    if timing and np.isfinite(timing.day).any() and not (timing.second > 0).any():
        timing = _with_time_of_day(table, timing, kinds, options)
    if not timing or not np.isfinite(timing.day).any():
        raise InputError(f"{table.place(0)}: '{table.head(table.anchor, 1)[0][:80]}' has no date and time that exists.")
    timing = replace(timing, second=np.where(np.isnan(timing.second), 0, timing.second))
    if not timing.is_settled:
        has_24 = bool((timing.second == DAY).any() and not (timing.second[np.isfinite(timing.day)] == 0).any())
        timing = replace(timing, at_end=has_24 or _role(timing.label) == "end")
    return _as_typical_year(_with_offsets(table, timing))


def _kind(table: Table, column: int) -> str:
    first = table.columns[column][:80].partition("\n")[0]
    named = words(table.headings[column]) & (vocabulary.TIME | vocabulary.START | vocabulary.END)
    if column != table.anchor and not named and re.fullmatch(r"-?\d+([.,]\d+)?(e0)?", first):
        return ""
    kinds = [kind_of(cell) for cell in table.head(column, 30) if cell]
    found = max(sorted(set(kinds)), key=kinds.count, default="")
    if column == table.anchor:
        return found or next(filter(None, kinds), "")
    if found == "serial" and (not named or _kind(table, table.anchor) != "serial"):
        return ""
    return found


def _role(heading: str) -> str:
    said = words(heading)
    starts, ends = bool(said & vocabulary.START), bool(said & vocabulary.END)
    return "" if starts == ends else "start" if starts else "end"


def _read(table: Table, column: int, kind: str, options: ReadOptions) -> Stamps:
    if kind in ("epoch", "serial"):
        return read_counts(table.cells(column), kind)
    # A heading may show the pattern, as in `Date [dd.MM.yyyy]`.
    shown = re.search(r"\b(dd\Wmm\Wyy|mm\Wdd\Wyy|yy\Wmm\Wdd)", table.headings[column].lower())
    order = options.date_order or (cast(DateOrder, shown[1][::3]) if shown else None)
    try:
        return read_stamps(table.cells(column), order)
    except DateOrderError as error:
        raise InputError(f"{table.name}: {error}.") from None


def _from_dates(table: Table, kinds: dict[int, str], options: ReadOptions) -> Timing:
    def rank(column: int) -> tuple[bool, ...]:
        cells, said = table.head(column), words(table.headings[column])
        has_zone = (
            kinds[column] == "epoch" or re.search(r"\d(z|[-+]\d\d:?\d\d)$", cells[0].lower()) or {"utc", "gmt"} & said
        )
        varies = len(set(cells) - {""}) > 1 or (kinds[column] != "stamp" and len(kinds) > len(dated))
        is_end = _role(table.headings[column]) == "end"
        return bool(said & vocabulary.BOOKKEEPING), not varies, is_end, kinds[column] == "date", not has_zone

    dated = [column for column, kind in kinds.items() if kind != "time"]
    column = min(dated, key=rank)
    stamps = _read(table, column, kinds[column], options)
    notes = (stamps.note,) if stamps.note else ()
    timing = Timing(
        stamps.day,
        stamps.second,
        stamps.offset,
        stamps.until,
        column,
        frozenset(kinds),
        table.headings[column],
        notes=notes,
    )
    timing = replace(timing, is_typical=not stamps.has_year)
    until = stamps.until
    ends = [other for other in dated if other != column and _role(table.headings[other]) == "end"]
    if ends and _role(timing.label) != "end" and np.isnan(until).all():
        # Only the time of day is taken from an end, so the order of its date does not matter.
        until = _read(table, ends[0], kinds[ends[0]], replace(options, date_order="dmy")).second
    return _with_lengths(timing, until)


def _with_lengths(timing: Timing, until: Floats) -> Timing:
    length = (until - np.nan_to_num(timing.second)) % DAY
    # Some write 00:00 to 00:14, or to 00:14:59.
    length = np.where(length % 60 == 59, length + 1, np.where((length % 300 == 240), length + 60, length))
    length = np.where(length > 0, length, np.nan)
    return replace(timing, length=length, is_settled=bool(np.isfinite(length).any()))


def _whole_numbers(table: Table, column: int) -> Floats:
    cells = table.cells(column)
    matches = {cell: re.fullmatch(r"[HhQq]?(\d{1,4})(?:[.,]0+|[ABab*]| ?h)?", cell) for cell in set(cells)}
    numbers = {cell: float(match[1]) if match else np.nan for cell, match in matches.items()}
    return np.array([numbers[cell] for cell in cells])


def _named(table: Table, names: frozenset[str]) -> int | None:
    """The first column that has one of these names, and beside it only words about time."""
    allowed = names | vocabulary.START | vocabulary.END | vocabulary.ZONE_HOURS.keys()
    allowed |= {"of", "day", "the", "settlement", "delivery", "trading", "local", "no", "nr", "number", "opr", "lst"}
    said = (words(heading) for heading in table.headings)
    return next((column for column, found in enumerate(said) if found & names and found <= allowed), None)


def _from_parts(table: Table, kinds: dict[int, str]) -> Timing:
    year, day = _named(table, vocabulary.YEAR), _named(table, vocabulary.DAY_OF_MONTH)
    if day is None:
        raise InputError(f"{table.name} has a column of months, but none of days.")
    months, days = _whole_numbers(table, table.anchor), _whole_numbers(table, day)
    if year is None:
        years = np.full(len(days), float(TYPICAL_LEAP_YEAR if ((months == 2) & (days == 29)).any() else TYPICAL_YEAR))
    else:
        years = _whole_numbers(table, year)
    nothing = np.full(len(days), np.nan)
    used = frozenset({table.anchor, day, *kinds} | ({year} if year is not None else set()))
    return Timing(
        days_of(years, months, days), nothing, nothing, nothing, table.anchor, used, "", is_typical=year is None
    )


def _with_time_of_day(table: Table, timing: Timing, kinds: dict[int, str], options: ReadOptions) -> Timing:
    """Joins the dates with a column of times, of hours and minutes, or of numbered periods."""
    times = [column for column, kind in kinds.items() if kind == "time" and len(set(table.head(column))) > 1]
    times = times or [column for column, kind in kinds.items() if kind == "time" and len(table.lines) == 1]
    if times and not table.period_seconds:
        column = min(times, key=lambda column: _role(table.headings[column]) == "end")
        stamps = read_stamps(table.cells(column))
        ends = [other for other in times if other != column and _role(table.headings[other]) == "end"]
        until = read_stamps(table.cells(ends[0])).second if ends else stamps.until
        timing = _joined(table, timing, column, stamps.second)
        timing = replace(timing, offset=stamps.offset, is_numbered=bool((stamps.second > DAY).any()))
        return _with_lengths(timing, until)
    hour, minute = _named(table, vocabulary.HOUR_OF_DAY - {"time"}), _named(table, vocabulary.MINUTE)
    others = (hour, _named(table, vocabulary.PERIOD), _named(table, vocabulary.TIME), _counter(table, timing))
    choices = [len(table.headings) - 2] if table.period_seconds else others
    for found in choices:
        if found is None or found in timing.used:
            continue
        if np.isfinite(numbers := _whole_numbers(table, found))[np.isfinite(timing.day)].mean() > 0.5:
            if minute is not None and not table.period_seconds:
                timing = replace(timing, used=timing.used | {minute})
                return _joined(table, timing, found, numbers * HOUR + _whole_numbers(table, minute) * 60)
            return _numbered(table, timing, found, numbers, options)
        # Finnish and Danish clocks read 13.45.
        if all(re.fullmatch(r"[0-2]?\d\.[0-5]\d(\.00)?", cell) for cell in table.head(found, 10)):
            return _joined(
                table, timing, found, read_stamps([cell.replace(".", ":") for cell in table.cells(found)]).second
            )
    return timing


def _counter(table: Table, timing: Timing) -> int | None:
    """Under any name, a column beside the date that counts through each day from 0 or 1."""
    same_day = np.diff(timing.day) == 0
    if (column := timing.column + 1) >= len(table.headings) - 1 or same_day.sum() < 22:
        return None
    numbers = _whole_numbers(table, column)
    counts = (np.abs(np.diff(numbers)[same_day]) == 1).mean() > 0.9
    return column if counts and np.nanmin(numbers) <= 1 and np.nanmax(numbers) >= 23 else None


def _joined(table: Table, timing: Timing, column: int, second: Floats) -> Timing:
    # A date that stands only in its day's first row, as in merged cells, holds for the rest.
    is_blank = np.array([not cell for cell in table.cells(timing.column)])
    day = timing.day[np.maximum.accumulate(np.where(is_blank, 0, np.arange(len(second))))]
    label = f"{timing.label} {table.headings[column]}" if not _role(table.headings[column]) else table.headings[column]
    label += "".join(f" {word}" for word in words(timing.label) & vocabulary.ZONE_HOURS.keys())
    day = np.where(np.isnan(second), np.nan, day)
    return replace(timing, day=day, second=second, used=timing.used | {column}, label=label)


def _numbered(table: Table, timing: Timing, column: int, numbers: Floats, options: ReadOptions) -> Timing:
    known = numbers[np.isfinite(numbers) & np.isfinite(timing.day)]
    lowest, highest = int(known.min()), int(known.max())
    if highest in (2300, 2330, 2345, 2400):
        return _joined(table, timing, column, numbers // 100 * HOUR + numbers % 100 * 60)
    heading = table.title(column)
    is_hour = bool(words(heading) & vocabulary.HOUR_OF_DAY) and highest <= 25
    step = (
        table.period_seconds or (HOUR if is_hour else period_seconds(highest + (lowest == 0))) or options.step_seconds
    )
    if not step:
        raise InputError(
            f"{table.name}: '{heading}' runs up to {highest}, which fills no day. Give its length, as in `step: 30min`."
        )
    from_one = bool(table.period_seconds) or lowest > 0
    if is_hour and lowest > 0 and highest < 24 and _role(heading) != "end" and not options.stamps:
        raise InputError(
            f"{table.name}: '{heading}' has neither 0 nor 24, so hour {lowest} may start or end at {lowest}:00. "
            "Give `stamps: start` or `stamps: end`."
        )
    if not from_one or (is_hour and highest < 24 and options.stamps == "start"):
        return _joined(table, timing, column, numbers * step)
    timing = _joined(table, timing, column, (numbers - 1) * step)
    return replace(timing, length=np.full(len(numbers), float(step)), is_settled=True, is_numbered=True)


def _with_offsets(table: Table, timing: Timing) -> Timing:
    """A column of its own may say CET or CEST for each row."""
    for column, heading in enumerate(table.headings):
        if (
            words(re.sub("(?i)time.zone", "timezone", heading)) & vocabulary.ZONE
            and _role(heading) != "end"
            and np.isnan(timing.offset).all()
        ):
            cells = table.cells(column)
            offsets = read_stamps([f"2000-01-01 00:00:00 {cell}" for cell in cells]).offset
            return replace(timing, offset=offsets, used=timing.used | {column})
    return timing


def _as_typical_year(timing: Timing) -> Timing:
    """Twelve whole months, in order but from various years, are put into one year."""
    rows = np.flatnonzero(np.isfinite(timing.day))
    dates = timing.day[rows].astype(np.int64).astype("M8[D]")
    months = dates.astype("M8[M]").astype(np.int64)
    distinct = months[np.append(True, np.diff(months) != 0)]
    if len(distinct) != 12 or (distinct % 12 != np.arange(12)).any() or np.ptp(distinct) == 11 or len(rows) < 365:
        return timing
    days = (dates - dates.astype("M8[M]")).astype(np.float64) + 1
    year = TYPICAL_LEAP_YEAR if ((months % 12 == 1) & (days == 29)).any() else TYPICAL_YEAR
    day = timing.day.copy()
    day[rows] = days_of(np.full(len(rows), float(year)), (months % 12 + 1).astype(np.float64), days)
    return replace(timing, day=day, is_typical=True)
