"""Every field of a community, with its path in the file and its unit."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any, get_args

from hubloop.community.faults import FieldPath
from hubloop.community.fields import DailyPattern, Section, SeriesUse, Tariff
from hubloop.community.measure import Measure


@dataclass(frozen=True)
class Measured:
    """The value of a field that has a unit, or that names a series."""

    path: FieldPath
    value: float | SeriesUse | DailyPattern | Tariff
    measure: Measure | None
    owner: Section

    @property
    def numbers(self) -> list[float]:
        """Those that are written in the field itself."""
        if isinstance(self.value, SeriesUse):
            return []
        if isinstance(self.value, Tariff):
            return [number for rule in self.value.tariff for number in rule.pattern.values()]
        return list(self.value.daily.values()) if isinstance(self.value, DailyPattern) else [self.value]


def measure_in(annotation: Any) -> Measure | None:
    if isinstance(annotation, Measure):
        return annotation
    parts = annotation if isinstance(annotation, list) else get_args(annotation)
    return next(filter(None, map(measure_in, parts)), None)


@cache
def _fields(section: type[Section]) -> dict[str, tuple[str, Measure | None]]:
    return {
        name: (field.alias or name, measure_in([*field.metadata, field.annotation]))
        for name, field in section.model_fields.items()
    }


def walk(section: Section, path: FieldPath = ()) -> Iterator[Measured | tuple[FieldPath, Section]]:
    """Each section with its path, and each measured value that was given."""
    yield path, section
    given = section.model_fields_set
    for name, (key, measure) in _fields(type(section)).items():
        if name in given:
            yield from _within(getattr(section, name), (*path, key), measure, section)


def _within(
    value: Any, path: FieldPath, measure: Measure | None, owner: Section
) -> Iterator[Measured | tuple[FieldPath, Section]]:
    if isinstance(value, SeriesUse | DailyPattern | Tariff) or (measure and isinstance(value, float)):
        yield Measured(path, value, measure, owner)
    elif isinstance(value, Section):
        yield from walk(value, path)
    elif isinstance(value, dict | tuple):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from _within(item, (*path, str(key)), measure, owner)


def measured(section: Section) -> list[Measured]:
    return [found for found in walk(section) if isinstance(found, Measured)]
