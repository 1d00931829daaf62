"""The faults that show only in a whole community with its series. They need no file, so services check them too."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from hubloop.community.carriers import carrier_faults
from hubloop.community.faults import Fault, FieldPath, refusal
from hubloop.community.fields import Section, SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.community.measure import Measure
from hubloop.community.schema import Community
from hubloop.community.templates import MAX_ENTRIES
from hubloop.community.walk import Measured, walk
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.series.units import foreign_currency, kind_of, parse_unit
from hubloop.spelling import offer
from hubloop.times import local_text, zone_name


def check(inputs: Inputs) -> None:
    """Raises InputError with every fault."""
    try:
        if (name := zone_name(inputs.community.timezone)) != inputs.community.timezone:
            raise ValueError(f"write it as '{name}'")
    except ValueError as error:
        raise refusal([Fault(("timezone",), str(error))]) from None
    if faults := [*faults_of(inputs), *carrier_faults(inputs.community)]:
        raise refusal(faults)


@dataclass
class Extremes:
    """The lowest and the highest value of each series, with their times, found once."""

    series: Mapping[str, Series]
    _known: dict[str, tuple[int, int] | None] = field(default_factory=dict)

    def of(self, use: SeriesUse) -> list[tuple[float, int]]:
        """As the field sees them, lowest first. Empty for a series that has no value."""
        if (series := self.series.get(use.series)) is None:
            return []
        if use.series not in self._known:
            has_values = np.isfinite(series.values).any()
            self._known[use.series] = (
                (int(np.nanargmin(series.values)), int(np.nanargmax(series.values))) if has_values else None
            )
        positions = self._known[use.series] or ()
        return sorted(
            (float(series.values[at]) * use.scale + use.add, series.start + at * series.step_seconds)
            for at in positions
        )


def faults_of(inputs: Inputs, unread: Collection[str] = ()) -> Iterator[Fault]:
    """`unread` are series that are named in the file, and have faults of their own."""
    community, extremes = inputs.community, Extremes(inputs.series)
    if len(community.members) > MAX_ENTRIES:
        yield Fault(("members",), f"there are more than the limit of {MAX_ENTRIES:,} members")
        return
    names: list[tuple[FieldPath, str]] = []
    fields = []
    for part in walk(community):
        if isinstance(part, Measured):
            fields.append(part)
        else:
            yield from _problems(*part, community)
    for found in [*fields, *replacements(community, fields)]:
        if isinstance(found.value, SeriesUse):
            names.append((found.path, found.value.series))
        if found.measure and (text := _misfit(found, found.measure, inputs, extremes)):
            yield Fault(found.path, text)
    known, is_whole = [*inputs.series, *unread], not unread
    absent = [
        (path, name)
        for path, name in [*names, *_forecast_series(community)]
        if name not in inputs.series and name not in unread
    ]
    # Looking for the nearest name is slow, and only the first faults are shown.
    offers = {name: offer(name, known) for name in list(dict.fromkeys(name for _, name in absent))[:50]}
    yield from (Fault(path, f"there is no series '{name}'.{offers.get(name, '')}") for path, name in absent)
    for name, feeder in community.forecast.feeders.items():
        for member in set(feeder.members) - community.members.keys():
            path = "forecast", "feeders", name, "members"
            yield Fault(path, f"there is no member '{member}'.{offer(member, community.members)}")
    if is_whole and not absent:
        try:
            inputs.span()
        except InputError as error:
            yield Fault((), str(error))


def replacements(community: Community, fields: list[Measured]) -> Iterator[Measured]:
    """The series that scenarios put in place of others, as the fields that use those would see them."""
    if not community.scenarios:
        return
    uses: dict[str, dict[object, tuple[Measured, SeriesUse]]] = {}
    for found in fields:
        if isinstance(use := found.value, SeriesUse):
            uses.setdefault(use.series, {})[found.measure, use.scale, use.add] = found, use
    for name, scenario in community.scenarios.items():
        for old, new in scenario.series.items():
            for found, use in uses.get(old, {}).values():
                value = SeriesUse(series=new.series, scale=use.scale * new.scale, add=use.scale * new.add + use.add)
                yield replace(found, path=("scenarios", name, "series", old), value=value)


def _problems(path: FieldPath, section: Section, community: Community) -> Iterator[Fault]:
    if problems := getattr(section, "problems", None):
        yield from (Fault((*path, *filter(None, name.split("."))), text) for name, text in problems(community))


def _forecast_series(community: Community) -> Iterator[tuple[FieldPath, str]]:
    forecast = community.forecast
    parts: dict[FieldPath, Section | None] = {("forecast", "outlook"): forecast.outlook}
    parts |= {("forecast", "feeders", name): feeder for name, feeder in forecast.feeders.items()}
    for path, part in parts.items():
        yield from (((*path, key), name) for key, name in part or () if isinstance(name, str))
    if forecast.prices:
        yield ("forecast", "prices", "series"), forecast.prices.series


def unit_misfit(series: Series, measure: Measure, currency: str) -> str | None:
    """The end of a sentence about a series that is not in the unit of its field."""
    own, wanted = parse_unit(series.unit, currency), parse_unit(measure.unit.replace("size", "kW"), currency)
    if not series.unit or wanted is None:
        return None
    shown = "a plain ratio" if measure.unit == "1" else measure.unit.replace("money", currency)
    if own is None or own.base != wanted.base:
        return f"is {kind_of(own) if own else 'in an unknown unit'} ({series.unit}), but this field takes {shown}"
    if (own.factor, own.offset) != (wanted.factor, wanted.offset):
        return f"is in {series.unit}, but must be given in {shown}"
    return foreign_currency(own, currency)


def _misfit(found: Measured, measure: Measure, inputs: Inputs, extremes: Extremes) -> str | None:
    use = found.value
    values = [(number, 0) for number in found.numbers]
    if isinstance(use, SeriesUse) and use.series in inputs.series:
        # A scale says that the user converts the series, as from m³ of gas, or from a shape to a load.
        if use.scale == 1 and (cause := unit_misfit(inputs.series[use.series], measure, inputs.community.currency)):
            cure = f"Give it its `unit`, or convert it with {{series: {use.series}, scale: FACTOR}}"
            return f"the series '{use.series}' {cause}. {cure}"
        values = extremes.of(use)
    for value, at in values:
        is_low = measure.lowest is not None and value < measure.lowest - 1e-9
        if is_low or (measure.highest is not None and value > measure.highest + 1e-9):
            bound = f"at least {measure.lowest:g}" if is_low else f"at most {measure.highest:g}"
            if not isinstance(use, SeriesUse):
                return f"{value:g} must be {bound}"
            hint = ". If that is noise, `floor` on the series raises it" if is_low else ""
            time = local_text(at, inputs.community.timezone)
            return f"the series '{use.series}' gives {value:g} at {time}, but this must be {bound}{hint}"
    return None
