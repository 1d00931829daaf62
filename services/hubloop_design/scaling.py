"""A community with some of its values multiplied or replaced."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from hubloop.community.faults import FieldPath
from hubloop.community.fields import DailyPattern, Section, SeriesUse, Tariff
from hubloop.community.inputs import Inputs
from hubloop.model.sizes import Place


def name_of(place: Place) -> str:
    return f"{place.member or place.section}.{place.name}"


def path_of(place: Place) -> FieldPath:
    return ("members", place.member, "assets", place.name) if place.member else (place.section, place.name)


def scaled(inputs: Inputs, factors: Mapping[FieldPath, float]) -> Inputs:
    """Each field times its factor. The series stay as they are, so their typical periods still fit."""
    community = inputs.community
    values = {}
    for path, factor in factors.items():
        value: Any = community
        for key in path:
            value = value[key] if isinstance(value, dict) else getattr(value, key)
        values[path] = _times(value, factor)
    return with_values(inputs, values)


def with_values(inputs: Inputs, values: Mapping[FieldPath, object]) -> Inputs:
    """Nothing is validated again."""
    community = inputs.community
    for path, value in values.items():
        community = _put(community, path, value)
    return replace(inputs, community=community)


def _put(part: Any, path: FieldPath, value: object) -> Any:
    if not path:
        return value
    if isinstance(part, Section):
        return part.model_copy(update={path[0]: _put(getattr(part, path[0]), path[1:], value)})
    return part | {path[0]: _put(part[path[0]], path[1:], value)}


def _times(value: Any, factor: float) -> Any:
    if isinstance(value, SeriesUse):
        return value.model_copy(update={"scale": value.scale * factor, "add": value.add * factor})
    if isinstance(value, DailyPattern):
        return value.model_copy(update={"daily": _times(value.daily, factor)})
    if isinstance(value, Tariff):
        rules = (one.model_copy(update={"daily": _times(one.pattern, factor), "value": None}) for one in value.tariff)
        return value.model_copy(update={"tariff": tuple(rules)})
    if isinstance(value, dict):
        return {time: number * factor for time, number in value.items()}
    return None if value is None else value * factor
