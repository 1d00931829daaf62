"""Reading the series that a community file names, and putting them onto one time axis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import date

import numpy as np

from hubloop.community.faults import Fault, FieldPath
from hubloop.community.fields import SeriesUse
from hubloop.community.paths import Locate
from hubloop.community.sources import FileOptions, SeriesSource
from hubloop.community.walk import Measured
from hubloop.errors import InputError
from hubloop.series.reading import Reader, Reading, from_values
from hubloop.series.repairs import gaps_text
from hubloop.series.series import Series
from hubloop.series.years import lay_typical_year, move_to_year
from hubloop.spelling import counted
from hubloop.times import DAY, HOUR, day_span, duration_text, local, local_text, standard_offset

WEATHER = "weather:"
MAX_VALUES_IN_ALL = 400_000_000
# The year of a typical one, where neither another series nor the run names a time.
DEFAULT_YEAR = 2025
# Around a run's days, a typical year also gives forecasts a past and plans a horizon.
_BEFORE, _AFTER = 370 * DAY, 16 * DAY


@dataclass
class Gathering:
    """Collects the series, their faults and the notes on them."""

    locate: Locate
    zone: str
    currency: str
    faults: list[Fault] = field(default_factory=list)
    readings: dict[str, tuple[SeriesSource, Reading]] = field(default_factory=dict)
    _notes: dict[str, list[str]] = field(default_factory=dict)
    _count: int = 0

    def __post_init__(self) -> None:
        self._reader = Reader(self.zone, self.currency)

    @property
    def notes(self) -> list[str]:
        """The columns of one file share most of theirs."""
        found = []
        for note, names in self._notes.items():
            more = f" and {len(names) - 3:,} more" if len(names) > 3 else ""
            found.append(f"Series {', '.join(map(repr, names[:3]))}{more}: {note}")
        return found

    def read(self, sources: Mapping[str, SeriesSource]) -> None:
        for name in sorted(sources, key=lambda name: sources[name].file or ""):
            if self._count > MAX_VALUES_IN_ALL:
                self.faults.append(Fault(("series",), f"together they pass the limit of {MAX_VALUES_IN_ALL:,} values"))
                break
            try:
                self.readings[name] = sources[name], self._read(name, sources[name])
            except InputError as error:
                self.faults.append(Fault(_path(name), str(error)))
        self.readings |= {name: self.readings.pop(name) for name in sources if name in self.readings}

    def read_weather(self, source: FileOptions, given: set[str]) -> dict[str, str]:
        """The name of the series for each quantity that the file has and the community does not give itself."""
        try:
            quantities, sheet = self._reader.weather_in(self.locate(source.file or ""), source.options())
        except InputError as error:
            self.faults.append(Fault(("weather", "file"), str(error)))
            return {}
        fields = {name: getattr(source, name) for name in source.model_fields_set} | {"sheet": sheet}
        # Sensors read a little below zero at night.
        sources = {
            WEATHER + name: SeriesSource(**fields, column=name, floor=None if name == "temperature" else 0)
            for name in quantities
            if name not in given
        }
        self.read(sources)
        return {name.removeprefix(WEATHER): name for name in sources}

    def _read(self, name: str, source: SeriesSource) -> Reading:
        options = replace(source.options(), column=source.column, unit=source.unit, cumulative=source.cumulative)
        if source.values is not None:
            reading = from_values(np.array(source.values, dtype=np.float64), options, self.zone, self.currency)
        else:
            reading = self._reader.read(self.locate(source.file or ""), options)
        self._count += len(reading.values)
        notes = list(reading.notes)
        if source.file and source.cumulative is None and reading.looks_cumulative:
            if reading.unit:
                raise InputError(
                    "the values never fall. Give `cumulative: true` if they are a meter's readings, "
                    "or else `cumulative: false`."
                )
            notes.append("The values never fall. If they are a meter's readings, give `cumulative: true`.")
        known = np.flatnonzero(np.isfinite(reading.values))
        if (
            (source.file or source.gaps != "refuse")
            and len(known)
            and (cut := len(reading.values) - 1 - int(np.ptp(known)))
        ):
            start = reading.start + int(known[0]) * reading.step_seconds
            reading = replace(reading, start=start, values=reading.values[known[0] : known[-1] + 1])
            since, until = (
                local_text(start + count * reading.step_seconds, self.zone) for count in (0, len(reading.values))
            )
            notes.append(f"Left out {counted(cut, 'empty interval')} at the ends, so it runs from {since} to {until}.")
        if source.floor is not None and (low := reading.values < source.floor).any():
            notes.append(
                f"Raised {counted(int(low.sum()), 'value')} to {source.floor:g}, "
                f"from as low as {np.nanmin(reading.values):g}."
            )
            reading = replace(reading, values=np.maximum(reading.values, source.floor))
        for note in notes:
            self._note(name, note)
        return reading

    def _note(self, name: str, note: str) -> None:
        self._notes.setdefault(note, []).append(name)

    def series(
        self, fields: list[Measured], stand_ins: list[Measured], cover: tuple[int, int] | None
    ) -> dict[str, Series]:
        """In hubloop's units, in their year, and checked for gaps. `stand_ins` are uses that set no time axis."""
        uses, all_uses = _by_series(fields), _by_series(fields + stand_ins)
        self.settle_units(fields + stand_ins)
        dated = {
            name: self._dated(name, source, reading, all_uses.get(name, []))
            for name, (source, reading) in self.readings.items()
            if source.year or not reading.is_typical
        }
        setting = [series for name, series in dated.items() if name in uses]
        axis = (max(series.start for series in setting), min(series.end for series in setting)) if setting else None
        result = {}
        for name, (_, reading) in self.readings.items():
            result[name] = dated.get(name) or self._laid(reading, *self._typical_span(name, axis, cover))
            self._refuse_gaps(name, result[name], axis if name in uses else None)
        return result

    def _typical_span(self, name: str, axis: tuple[int, int] | None, cover: tuple[int, int] | None) -> tuple[int, int]:
        if axis and axis[0] < axis[1]:
            self._note(name, "A typical year, laid onto the time axis by month, day and hour.")
            return axis[0], axis[1] + _AFTER
        if cover:
            self._note(name, "A typical year, laid onto the days of the run by month, day and hour.")
            return cover[0] - _BEFORE, cover[1] + _AFTER
        self._note(
            name,
            f"A typical year, laid onto {DEFAULT_YEAR}, since no other series sets a time axis. "
            "`year` chooses another.",
        )
        return self._whole_year(DEFAULT_YEAR)

    def _whole_year(self, year: int) -> tuple[int, int]:
        return day_span(date(year, 1, 1), self.zone)[0], day_span(date(year, 12, 31), self.zone)[1]

    def _laid(self, reading: Reading, start: int, end: int) -> Series:
        offset = standard_offset(reading.zone, local(reading.start, "UTC").year)
        return lay_typical_year(reading.series(self.currency), offset, start, end)

    def _dated(self, name: str, source: SeriesSource, reading: Reading, uses: list[Measured]) -> Series:
        if source.year is None:
            return reading.series(self.currency)
        if reading.is_typical:
            self._note(name, f"A typical year, laid onto {source.year} by month, day and hour.")
            return self._laid(reading, *self._whole_year(source.year))
        series = reading.series(self.currency)
        is_load = any(getattr(use.owner, "type", "") == "demand" for use in uses) or (not uses and series.unit == "kW")
        align = source.align or ("weekday" if is_load else "date")
        moved = move_to_year(series, source.year, align, self.zone)
        if moved is not series:
            self._note(
                name, f"Moved to start at {local_text(moved.start, self.zone)}, with each value keeping its {align}."
            )
        return moved

    def settle_units(self, fields: list[Measured]) -> None:
        """A file without a unit is taken to be in its field's, unless power and energy would differ."""
        powers = _by_series([found for found in fields if found.measure and found.measure.unit == "kW"])
        for name, (source, reading) in self.readings.items():
            is_hourly = reading.step_seconds == HOUR and not reading.is_spread
            if name in powers and source.file and not reading.unit and not is_hourly:
                step = "its step" if reading.is_spread else f"a step of {duration_text(reading.step_seconds)}"
                cure = "Give `unit: kW` for mean power or `unit: kWh` for energy per interval"
                text = f"{source.file} states no unit, and at {step} kW and kWh differ. {cure}."
                self.faults.append(Fault(_path(name), text))

    def _refuse_gaps(self, name: str, series: Series, axis: tuple[int, int] | None) -> None:
        if not (missing := np.isnan(series.values)).any():
            return
        inside = (
            missing & (series.starts < axis[1]) & (series.starts + series.step_seconds > axis[0]) if axis else missing
        )
        if inside.any():
            where = gaps_text(inside, series.start, series.step_seconds, self.zone)
            self.faults.append(
                Fault(_path(name), f"there is no value for {where}. `gaps: interpolate` or `gaps: zero` fills gaps")
            )
        else:
            self._note(
                name,
                f"Outside the time axis there is no value for "
                f"{gaps_text(missing, series.start, series.step_seconds, self.zone)}.",
            )


def _path(name: str) -> FieldPath:
    return ("weather", name.removeprefix(WEATHER)) if name.startswith(WEATHER) else ("series", name)


def _by_series(fields: list[Measured]) -> dict[str, list[Measured]]:
    uses: dict[str, list[Measured]] = {}
    for found in fields:
        if isinstance(found.value, SeriesUse):
            uses.setdefault(found.value.series, []).append(found)
    return uses
