"""Tables with one row for each day and one column for each period of it."""

import re
from dataclasses import replace

import numpy as np

from hubloop.series.numbers import is_missing
from hubloop.series.stamps import kind_of, read_stamps
from hubloop.series.table import Table
from hubloop.times import DAY, HOUR

PERIOD_SECONDS = {24: HOUR, 48: 1800, 96: 900, 144: 600, 288: 300}


def period_seconds(highest: int) -> int | None:
    """The length of periods that are numbered up to `highest`, which may count the repeated hour."""
    return next((size for count, size in PERIOD_SECONDS.items() if count <= highest <= count * 25 // 24), None)


def one_row_a_period(table: Table) -> Table:
    """The table with the columns `period` (from 1) and `value` in place of its periods, if it has them."""
    if len(table.headings) < 13 or not (found := _by_time(table) or _by_number(table)):
        return table
    periods, step = found
    # The long day of autumn may run on past the last heading.
    column = max(periods) + 1
    while column < len(table.headings) and not table.headings[column] and table.columns[column].strip():
        periods[column] = periods[column - 1] + 1
        column += 1
    numbers = list(periods.values())
    is_spare = [number > DAY // step or number in numbers[:index] for index, number in enumerate(numbers)]
    cells = [
        (row, str(number), cell)
        for row, day in enumerate(zip(*map(table.cells, periods), strict=True))
        for number, spare, cell in zip(numbers, is_spare, day, strict=True)
        if not (spare and is_missing(cell))
    ]
    rows, labels, values = zip(*cells, strict=True)
    # A day's total is no value of the periods.
    kept = [
        c for c in range(len(table.headings)) if c not in periods and (c < min(periods) or not table.holds_numbers(c))
    ]
    columns = ["\n".join(np.array(table.cells(column), dtype=object)[list(rows)]) for column in kept]
    unit = re.search(r"[\[(][^\[(]*[\])]$|\b[kM]?Wh?$", table.headings[min(periods)])
    return replace(
        table,
        headings=[*(table.headings[column] for column in kept), "period", f"value {unit[0]}" if unit else "value"],
        columns=[*columns, "\n".join(labels), "\n".join(values)],
        lines=table.lines[list(rows)],
        anchor=kept.index(table.anchor),
        period_seconds=step,
    )


def _by_time(table: Table) -> tuple[dict[int, int], int] | None:
    labels = {
        column: label
        for column, heading in enumerate(table.headings)
        if kind_of(label := re.sub(r"^\D+|\s*([\[(].*|[kM]?Wh?)$", "", heading)) == "time" and column != table.anchor
    }
    if len(labels) < 12:
        return None
    stamps = read_stamps(list(labels.values()))
    if np.isnan(stamps.second).any() or (step := int(np.median(np.diff(stamps.second)))) <= 0 or DAY % step:
        return None
    seconds = np.ceil(stamps.second / step).astype(np.int64) * step
    if np.isnan(stamps.until).all() and seconds[0] == step and (seconds[1:] % DAY == 0).any():
        seconds = np.where(seconds == 0, DAY, seconds) - step
    return dict(zip(labels, (seconds // step + 1).tolist(), strict=True)), step


def _by_number(table: Table) -> tuple[dict[int, int], int] | None:
    """Headings such as `1`, `H01` or `Hour 3B`. Beside a time of day, they number meters instead."""
    pattern = r"(?:h|he|hr|hour|hora|ora|uur|stunde|heure|p|period|q|hh|sp|kwh)?[ _]?(\d{1,3})[abh]?(?: ?[\[(].*)?"
    found = ((column, re.fullmatch(pattern, heading, re.IGNORECASE)) for column, heading in enumerate(table.headings))
    numbers = {column: int(match[1]) for column, match in found if match and column != table.anchor}
    firsts = [table.head(column, 2)[-1] for column in range(len(table.headings))]
    if len(numbers) < 24 or any(
        kind_of(cell) == "time" or re.search(r"\d[ T](?!0?0:00)\d\d?:\d\d", cell) for cell in firsts
    ):
        return None
    shift = 1 - min(numbers.values())
    step = period_seconds(max(numbers.values()) + shift)
    return ({column: number + shift for column, number in numbers.items()}, step) if step and shift in (0, 1) else None
