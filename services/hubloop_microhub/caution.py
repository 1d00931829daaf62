"""What a rolling plan adds to the assets' equations, because devices differ from the model and time goes on."""

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.charger import Charger
from hubloop.assets.ev import Ev
from hubloop.assets.fleet import Fleet
from hubloop.assets.stays import as_measured, spells_of
from hubloop.model.builder import Terms
from hubloop.model.operation import Operation
from hubloop.model.sizes import Place
from hubloop.model.tier import Tier

CAUTION = "caution"
"""The total that steers a plan, and is no part of any cost."""

TRUSTED_RATE = 0.55
"""A car is kept where this share of its charging rate would still reach its target."""
_EARLY_HOURS = 0.5
_SPARE_SOC = 0.005
_SPARE_TRIP = 0.5
"""A bus or a ferry keeps this share of its longest trip's energy above its minimum level."""
_LAGGING_PRICE = 10.0
"""For each kWh and step that a vehicle is behind, as a multiple of the price scale.

It outbids the market's margin to the connection's limit, and not the limit itself.
"""


def add_caution(operation: Operation, member: str, price_scale: float) -> None:
    for name, asset in operation.inputs.community.members[member].assets.items():
        if isinstance(asset, Ev) and asset.largest:
            _mind_car(operation, Place("assets", member, name), asset, price_scale)
        elif isinstance(asset, Fleet) and asset.largest:
            spare_kwh = _SPARE_TRIP * max(map(asset.energy_of, asset.trips))
            floor = min(asset.min_soc * asset.largest + spare_kwh, asset.max_soc * asset.largest) * asset.count
            _steer_above(
                operation, floor, operation.reports[Place("assets", member, name), "level_kwh", ""], price_scale
            )


def _steer_above(operation: Operation, floor: Floats | float, level: Terms, price_scale: float) -> None:
    behind = operation.builder.variables(len(level))
    operation.builder.at_most(floor, level + behind)
    operation.builder.add(CAUTION, behind * (_LAGGING_PRICE * price_scale))


def _mind_car(operation: Operation, place: Place, car: Ev, price_scale: float) -> None:
    """A plan that charges at the last moment misses its target with any car that is slower than its model."""
    site, timeline, builder = operation.site_of(place), operation.timeline, operation.builder
    full, level = car.largest * car.count, operation.reports[place, "level_kwh", ""]
    visits = car.visits(int(timeline.starts[0]), int(timeline.ends[-1]), timeline.timezone)
    most_kw = car.power_limit(car.largest) * car.count
    if isinstance(charger := site.community.members[place.member].assets.get(car.charger or ""), Charger):
        most_kw = min(most_kw, charger.largest)
    for spell in spells_of(as_measured(visits, site.state, full, timeline), timeline):
        steps, first = spell.steps, (spell.first_soc or 0.0) * full
        if steps.stop == steps.start or spell.target_soc is None:
            continue
        hours_left = (timeline.ends[steps][-1] - timeline.ends[steps]) / 3600 + spell.hours_left
        target = min(spell.target_soc + _SPARE_SOC, car.max_soc) * full
        floor = target - TRUSTED_RATE * most_kw * car.charge_efficiency * np.maximum(hours_left - _EARLY_HOURS, 0)
        if (binding := floor > (0.0 if car.v2g else first)).any():
            _steer_above(operation, floor[binding], level[steps][binding], price_scale)
        if spell.hours_left and car.v2g:
            # Charging after the horizon has no price, so the car would otherwise be sold empty.
            missed = site.shortfall(Tier.FINAL_LEVEL, "arrival_soc", count=1)
            builder.at_most(min(first, target), level[steps][-1:] + missed)
