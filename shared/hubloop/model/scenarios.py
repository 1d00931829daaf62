"""A community as it is in one of the scenarios of its file."""

from dataclasses import replace

from hubloop.community.checks import check
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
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
