"""The quantities of an operation as tables."""

from collections.abc import Mapping
from typing import TypeAlias

from hubloop.arrays import Floats, Integers
from hubloop.model.sizes import Place
from hubloop.results import Column, Table

Quantities: TypeAlias = Mapping[tuple[Place, str, str], Floats]
"""By place, quantity and, for a member's share of a supply, member."""


def tables_of(quantities: Quantities, starts: Integers) -> dict[str, Table]:
    """`schedule` by member, asset and quantity; `supplies` and `links` by name and quantity, and then member."""
    columns: dict[str, list[Column]] = {}
    for (place, quantity, member), values in quantities.items():
        path = tuple(filter(None, (place.member, place.name, quantity, member)))
        columns.setdefault("schedule" if place.member else place.section, []).append(Column(path, values))
    return {name: Table(found, starts) for name, found in columns.items()}
