"""What makes one period differ from another: every varying value of a community, grouped by the part it plays."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.fields import DailyPattern, Section, SeriesUse, Tariff
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community

Use = SeriesUse | DailyPattern | Tariff

# Shares of the squared distance between two periods. Demands, profiles and prices count 1.
_MINOR = 0.25
_PARTS = 0.25


@dataclass(frozen=True, eq=False)
class Driver:
    """Values that play one part, such as all the demands for heat."""

    name: str
    unit: str
    weight: float
    uses: tuple[Use, ...]

    def parts(self, inputs: Inputs, starts: Integers, ends: Integers) -> Floats:
        """A row for each use, such that the rows add up to the whole: a sum of powers, or else a mean."""
        rows = np.array([inputs.values(use, starts, ends) for use in self.uses])
        return rows if self.unit == "kW" else rows / len(rows)


def drivers_of(community: Community) -> list[Driver]:
    groups: dict[tuple[str, str, float], list[Use]] = {}
    has_building = any(asset.type == "building" for _, _, asset in community.assets())
    for owner, field, use in _uses(community):
        # The weather reaches all other assets through their profiles and COPs.
        if owner is not community.weather or (field == "temperature" and has_building):
            groups.setdefault(_role(owner, field, community.currency), []).append(use)
    return [Driver(*role, tuple(uses)) for role, uses in sorted(groups.items())]


def features(drivers: list[Driver], inputs: Inputs, starts: Integers, ends: Integers) -> tuple[Floats, Floats]:
    """A row from 0 to 1 for each thing that varies, and its weight in the squared distance.

    A driver counts mostly by its whole. Its parts share a quarter of its weight by how much they vary, so that
    thirty homes count for no more than one price, and a large consumer for more than a small one.
    """
    rows, weights = [], []
    for driver in drivers:
        parts = driver.parts(inputs, starts, ends)
        parts = parts[[varies(part) for part in parts]]
        spreads = parts.std(axis=1)
        apart = _PARTS if len(parts) > 1 else 0.0
        shares = [1 - apart, *(apart * spread / spreads.sum() for spread in spreads)]
        for row, share in zip([parts.sum(axis=0), *parts], shares, strict=True):
            if share and varies(row):
                rows.append((row - row.min()) / np.ptp(row))
                weights.append(driver.weight * share)
    return np.array(rows).reshape(len(rows), len(starts)), np.array(weights)


def varies(values: Floats) -> bool:
    return bool(np.ptp(values) > 1e-9 * np.abs(values).max())


def _role(owner: Section, field: str, currency: str) -> tuple[str, str, float]:
    """The name, unit and weight of the driver that a field belongs to."""
    kind, carrier = getattr(owner, "type", ""), getattr(owner, "carrier", "")
    if kind == "demand" and field == "power":
        return f"{carrier}_demand", "kW", 1.0
    if field == "profile":
        return f"{kind}_profile", "kW per kW", 1.0
    if field in ("buy_price", "sell_price"):
        return f"{carrier}_price", f"{currency}/kWh", 1.0
    if field == "temperature":
        return field, "°C", 1.0
    if field.endswith("_limit"):
        return field, "kW", _MINOR
    return field, "kg/kWh" if field == "co2" else "", _MINOR


def _uses(section: Section) -> Iterator[tuple[Section, str, Use]]:
    for field, value in section:
        items = value.values() if isinstance(value, Mapping) else value if isinstance(value, tuple) else [value]
        for item in items:
            if isinstance(item, Use):
                yield section, field, item
            elif isinstance(item, Section):
                yield from _uses(item)
