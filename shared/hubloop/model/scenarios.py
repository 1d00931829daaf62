"""A community as it is in one of the scenarios of its file."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from hubloop.community.checks import check
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.model.timeline import requested_day
from hubloop.series.series import Series
from hubloop.spelling import offer
from hubloop.times import local_text


def in_scenario(inputs: Inputs, name: str, span: tuple[int, int] | None) -> Inputs:
    """With the scenario's series in place of those that they replace, which must cover `span`."""
    community, series = inputs.community, dict(inputs.series)
    if name not in community.scenarios:
        raise InputError(f"There is no scenario '{name}'.{offer(name, list(community.scenarios))}")
    for replaced, by in community.scenarios[name].series.items():
        field, zone = f"scenarios.{name}.series.{replaced}", community.timezone
        if (source := inputs.series.get(by.series)) is None:
            raise InputError(f"{field}: there is no series '{by.series}'.{offer(by.series, list(inputs.series))}")
        if span and (source.start > span[0] or source.end < span[1]):
            raise InputError(
                f"{field}: series '{by.series}' runs from {local_text(source.start, zone)} to "
                f"{local_text(source.end, zone)}, and must cover {local_text(span[0], zone)} to "
                f"{local_text(span[1], zone)}."
            )
        unit = source.unit if by.scale == 1 else inputs.series[replaced].unit
        series[replaced] = replace(source, values=source.values * by.scale + by.add, unit=unit)
    changed = replace(inputs, series=series)
    try:
        check(changed)
    except InputError as error:
        raise InputError(f"In the scenario '{name}': {error}") from error
    return changed


def with_scenario_days(inputs: Inputs, days: Iterable[str]) -> Inputs:
    """For each entry `DATE:SCENARIO`, that scenario's series take the place of the usual ones on that date."""
    series, taken = dict(inputs.series), dict[str, str]()
    for day, _, name in (entry.partition(":") for entry in days):
        if taken.setdefault(day, name) != name:
            raise InputError(f"--add-days names {day} twice, in different scenarios. Keep the harder one.")
        if name and (span := requested_day(inputs, day)):
            axis = inputs.span() or span
            span = max(span[0], axis[0]), min(span[1], axis[1])
            if span[0] >= span[1]:
                raise InputError(f"--add-days {day}: the series do not reach this day.")
            changed = in_scenario(inputs, name, span)
            for replaced in inputs.community.scenarios[name].series:
                series[replaced] = _spliced(series[replaced], changed.series[replaced], span)
    return replace(inputs, series=series)


def _spliced(usual: Series, other: Series, span: tuple[int, int]) -> Series:
    step = int(np.gcd.reduce([usual.step_seconds, other.step_seconds, *(at - usual.start for at in span)]))
    starts = np.arange(usual.start, usual.end, step, dtype=np.int64)
    values, inside = usual.means(starts, starts + step), (starts >= span[0]) & (starts < span[1])
    values[inside] = other.means(starts[inside], starts[inside] + step)
    return Series(usual.start, step, values, usual.unit)
