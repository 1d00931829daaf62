"""From the rows of a table to evenly spaced values: their zone, their order, their repeats and their step."""

import re
from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.errors import InputError
from hubloop.series import vocabulary
from hubloop.series.clock import Placed, place, stated_zones
from hubloop.series.headings import stated
from hubloop.series.options import ReadOptions
from hubloop.series.repairs import meter_amounts, places
from hubloop.series.spacing import Intervals, UnevenError, evenly, intervals, resampled, snapped, usual_step
from hubloop.series.stamps import DateOrderError, read_stamps
from hubloop.series.table import Table
from hubloop.series.timing import Timing
from hubloop.series.weather import Dialect
from hubloop.spelling import counted, listed
from hubloop.times import (
    DAY,
    duration_text,
    local,
    local_text,
    offset_name,
    standard_offset,
    wall_instants,
    wall_seconds,
)

_LAST_INSTANT = 10_445_328_000


def first_instant(text: str, zone: str) -> int:
    """The instant of a `start` option."""
    try:
        stamp = read_stamps([" ".join(text.split())])
    except DateOrderError:
        stamp = None
    if stamp is None or np.isnan(stamp.day[0]) or not stamp.has_year or np.isfinite(stamp.until[0]):
        raise InputError(f"'{text}' is no date and time. Write one as 2026-01-05 00:00.")
    wall = int(stamp.day[0] * DAY + np.nan_to_num(stamp.second[0]))
    if np.isfinite(stamp.offset[0]):
        return wall - int(stamp.offset[0])
    early, late = wall_instants(np.array([wall]), zone)
    # Where the clocks skip midnight, a bare date still has a start.
    if early[0] > late[0] and np.isfinite(stamp.second[0]):
        raise InputError(f"'{text}' does not exist in {zone}: the clocks skip it.")
    return int(early[0])


@dataclass
class Rows:
    """Adds to `notes` whatever it repairs or assumes, and keeps the zone that it settles on."""

    table: Table
    options: ReadOptions
    is_amount: bool
    notes: list[str]
    zone: str = "UTC"
    is_spread: bool = False

    def by_position(self, values: Floats, default_zone: str | None) -> tuple[int, int, Floats]:
        self.zone = self.options.timezone or default_zone or "UTC"
        start, step = first_instant(self.options.start or "", self.zone), self.options.step_seconds or 0
        # With nothing but its place to date a value, an empty line is a gap.
        positions = self.table.lines - self.table.lines[0]
        spread = np.full(positions[-1] + 1, np.nan)
        spread[positions] = values
        start -= step * (self.options.stamps == "end" and not self.options.cumulative)
        if start + step * len(spread) > _LAST_INSTANT:
            raise InputError(f"{self.table.name} runs on past the year 2300.")
        starts = start + step * np.arange(len(spread), dtype=np.int64)
        found = Intervals(starts, starts + step, spread)
        return evenly(
            self._counted(starts, found) if self.options.cumulative else found, self.is_amount, self.table.name
        )

    def by_stamps(
        self, timing: Timing, dialect: Dialect, column: int, values: Floats, default_zone: str | None
    ) -> tuple[int, int, Floats]:
        at_end = self._at_end(timing, column in dialect.ending)
        placed = self._placed(timing, dialect, values, at_end, default_zone)
        instants, step = placed.instants, usual_step(placed.instants)
        if dialect.within_step and step:
            instants = instants - wall_seconds(instants, self.zone) % step
        elif (
            step >= 300
            and not self.options.stamps
            and np.isin(-wall_seconds(instants[:50], self.zone) % step, (1, 60)).all()
        ):
            instants, at_end = instants + -wall_seconds(instants, self.zone) % step, True
            self.notes.append("The stamps lie just before the full step, and were read as the ends of their intervals.")
        elif (moved := int(((instants := snapped(instants)) != placed.instants).sum())) > 0:
            self.notes.append(f"Rounded {counted(moved, 'stamp')} to the nearest {duration_text(step)}.")
        rows, instants = self._without_repeats(placed.rows, instants, values, timing)
        found = self._intervals(timing, rows, instants, values[rows], at_end)
        self.is_spread = bool(np.ptp(found.ends - found.starts) or self.options.step_seconds)
        if self.options.step_seconds:
            found = resampled(found, self.options.step_seconds, self.is_amount, self.zone, self.table.name)
            if not len(found.values):
                raise InputError(
                    f"{self.table.name} does not cover one whole step of {duration_text(self.options.step_seconds)}."
                )
        start, step, result = evenly(found, self.is_amount, self.table.name)
        if (lengths := found.ends - found.starts).max() > step and not self.options.cumulative:
            how = "shared out evenly over" if self.is_amount else "held for"
            self.notes.append(
                f"Rows of up to {duration_text(lengths.max())} were {how} steps of {duration_text(step)}."
            )
        is_open = not (at_end or timing.is_settled or self.options.stamps or self.options.cumulative or dialect.zone)
        if is_open and step < DAY and (wall_seconds(instants[[0, -1]], self.zone) % DAY).tolist() == [step, 0]:
            self.notes.append(
                "The stamps run from one step after midnight to midnight, as end stamps do, but were read as starts. "
                "If each marks the end of its interval, give `stamps: end`."
            )
        return start, step, result

    def _at_end(self, timing: Timing, provider_ends: bool) -> bool:
        if timing.is_settled:
            if self.options.stamps == "end" and not timing.is_numbered:
                self.notes.append("The file gives both ends of each interval, so `stamps` has no effect.")
            return False
        return self.options.stamps == "end" if self.options.stamps else timing.at_end or provider_ends

    def _zones(self, timing: Timing, dialect: Dialect, default_zone: str | None) -> list[str]:
        """What the heading or the provider says comes first, then the option, then a title, then the default."""
        given = self.options.timezone
        if np.isfinite(timing.offset[np.isfinite(timing.day)]).all():
            return [given or default_zone or offset_name(timing.offset[np.isfinite(timing.day)][0])]
        if zones := [dialect.zone] if dialect.zone else stated_zones(timing.label):
            if given and len(zones) > 1:
                return [given, *zones] if standard_offset(given, 2020) == standard_offset(zones[0], 2020) else zones
            if given and standard_offset(given, 2020) != standard_offset(zones[0], 2020):
                self.notes.append(f"The file's stamps are in {zones[0]}, so `timezone` has no effect.")
            return zones
        if given:
            return [given]
        about = self.table.about
        phrase = re.search(r'(?i)\b(?:times?|timestamps?|dates?)"?(?: are)?(?: in|:) "?(UTC\S*|GMT\S*|CES?T\S*)', about)
        titles = (stated(about, key) for key in ("timezone", "time zone", "zeitzone"))
        if zones := stated_zones(" ".join([*titles, phrase[1] if phrase else ""])):
            self.notes.append(f"The stamps were read in {zones[0]}, as the text above the table says.")
            return zones
        if not default_zone:
            self.notes.append(
                "The file states no time zone, so its stamps were read as UTC. Give `timezone` if they are local."
            )
        return [default_zone or "UTC"]

    def _placed(
        self, timing: Timing, dialect: Dialect, values: Floats, at_end: bool, default_zone: str | None
    ) -> Placed:
        zones = self._zones(timing, dialect, default_zone)
        if timing.is_typical:
            zones = [offset_name(standard_offset(zones[0], 2020))]
        ways = {zone: place(timing, values, zone, at_end) for zone in zones}
        self.zone = min(ways, key=lambda zone: ways[zone].faults) if len(ways) > 1 else zones[0]
        placed = ways[self.zone]
        if len(placed.skipped) or not len(placed.rows):
            row = int(placed.skipped[0]) if len(placed.skipped) else 0
            wall = int(timing.day[row] * DAY + timing.second[row])
            winter = offset_name(standard_offset(self.zone, local(wall, "UTC").year))
            raise InputError(
                f"{self.table.place(row)}: {local_text(wall, 'UTC')} does not exist in {self.zone}, where the clocks "
                f"skip it. If the file keeps one offset all year, give it, as in `timezone: {winter}`"
                + ("." if at_end else "; if its stamps end their intervals, give `stamps: end`.")
            )
        return placed

    def _without_repeats(
        self, rows: Integers, instants: Integers, values: Floats, timing: Timing
    ) -> tuple[Integers, Integers]:
        if not (np.diff(instants) == 0).any():
            return rows, instants
        # Within one stamp, the rows with a value come last, and the last one is kept.
        order = np.lexsort((np.isfinite(values[rows]), instants))
        rows, instants = rows[order], instants[order]
        repeated = np.diff(instants) == 0
        clashes = np.flatnonzero(repeated & np.isfinite(values[rows[:-1]]) & (values[rows[:-1]] != values[rows[1:]]))
        if len(clashes):
            first, second = sorted(rows[clashes[0] : clashes[0] + 2].tolist())
            advice = self._advice_on_labels(timing, first, second)
            if advice or not self.options.step_seconds or len(clashes) > len(rows) / 10:
                is_autumn = (
                    local(instants[clashes[0]], self.zone).month in (4, 10, 11) and len(clashes) < len(rows) / 20
                )
                advice = advice or (
                    " If the clocks went back then, give the zone, as in `timezone: Europe/Berlin`."
                    if is_autumn
                    else ""
                )
                raise InputError(
                    f"{self.table.place(second)}: {local_text(instants[clashes[0]], self.zone)} has the value "
                    f"{values[second]:g}, but {values[first]:g} "
                    f"in {self.table.row_word} {self.table.lines[first]}.{advice}"
                )
        self.notes.append(
            f"Left out {counted(int(repeated.sum()), 'repeated row')}, at {places(instants[1:][repeated], self.zone)}."
        )
        kept = np.append(~repeated, True)
        return rows[kept], instants[kept]

    def _advice_on_labels(self, timing: Timing, first: int | None = None, second: int = 0) -> str:
        """Names the column that tells the series of a long table apart: one in which two given rows differ, if any."""
        table = self.table
        for column in range(min(len(table.headings), 50)):
            is_named = bool(vocabulary.words(table.headings[column]) & vocabulary.LABEL)
            if column in timing.used or (not is_named and (first is None or table.holds_numbers(column))):
                continue
            cells = table.cells(column)
            labels = list(dict.fromkeys(cell for cell, day in zip(cells, timing.day, strict=True) if day == day))
            if 1 < len(labels) <= len(cells) / 2 and (first is None or cells[first] != cells[second]):
                name = table.title(column)
                return f" The column '{name}' holds {listed(labels)}. Choose, as in `where: {{{name}: {labels[0]}}}`."
        return ""

    def _intervals(self, timing: Timing, rows: Integers, instants: Integers, values: Floats, at_end: bool) -> Intervals:
        step = self.options.step_seconds
        try:
            lengths = np.full(1, float(step)) if step and len(rows) == 1 else timing.length[rows]
            starts, ends = intervals(instants, lengths, at_end and not self.options.cumulative, self.zone)
        except UnevenError as error:
            if len(rows) == 1:
                raise InputError(
                    f"{self.table.name} has one row, so its step is unknown. Give it, as in `step: 1h`."
                ) from None
            if (advice := self._advice_on_labels(timing)) or not step:
                stamp = local(instants[error.index], self.zone).strftime("%Y-%m-%d %H:%M:%S")
                raise InputError(
                    f"{self.table.place(rows[error.index])}: the stamps are not evenly spaced at {stamp}."
                    + (advice or " To resample them, give a step, as in `step: 15min`.")
                ) from None
            if self.options.cumulative:
                self.notes.append(f"The readings are uneven, and were interpolated to steps of {duration_text(step)}.")
                return self._counted(instants, Intervals(instants, instants, values), spread=True)
            self.notes.append(
                f"The stamps are uneven. Each value holds {'since the stamp before' if at_end else 'until the next'}, "
                f"at most for {duration_text(np.diff(instants).max())}, "
                f"and steps of {duration_text(step)} were made of that."
            )
            return Intervals(instants[:-1], instants[1:], values[1:] if at_end else values[:-1])
        found = Intervals(starts, ends, values)
        return self._counted(instants, found) if self.options.cumulative else found

    def _counted(self, instants: Integers, readings: Intervals, spread: bool = False) -> Intervals:
        """What a meter counted. Across missing readings the total is known, so interpolation keeps it."""
        found, notes = meter_amounts(instants, readings.values, self.zone)
        if not len(found.values):
            raise InputError(f"{self.table.name} has one reading, and a meter needs two.")
        self.notes += notes
        bridges = found.ends > readings.ends[np.searchsorted(instants, found.starts)]
        if spread or not bridges.any():
            return found
        if self.options.gaps == "interpolate":
            self.notes.append(
                f"Shared out what the meter counted across missing readings, "
                f"from {places(found.starts[bridges], self.zone)}."
            )
            return found
        return replace(found, values=np.where(bridges, np.nan, found.values))
