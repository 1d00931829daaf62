"""Whether a member can move its net power at all, and by about how much."""

from hubloop.assets.appliance import Appliance
from hubloop.assets.conversion import Conversion
from hubloop.assets.demand import Demand
from hubloop.assets.hot_water_tank import HotWaterTank
from hubloop.assets.refrigerator import Refrigerator
from hubloop.assets.renewable import Renewable
from hubloop.assets.store import Store
from hubloop.assets.vehicle import Vehicle
from hubloop.community.fields import ELECTRICITY
from hubloop.community.schema import Community


def flexible_kw(community: Community, member: str) -> float | None:
    """None if no asset of the member has a choice about electricity. Otherwise the power of its stores and units."""
    powers = []
    for asset in community.members[member].assets.values():
        if ELECTRICITY not in asset.draws() | asset.delivers() or getattr(asset, "size", None) == 0:
            continue
        if isinstance(asset, Store | Vehicle):
            powers.append(min(asset.power_limit(asset.largest), asset.largest) * getattr(asset, "count", 1))
        elif isinstance(asset, Conversion):
            # A heat pump's size counts its heat.
            powers.append(asset.largest / (3 if asset.type == "heat_pump" else 1))
        elif isinstance(asset, Appliance):
            powers.append(max(phase.power for phase in asset.phases))
        elif isinstance(asset, HotWaterTank | Refrigerator):
            powers.append(asset.power if isinstance(asset, Refrigerator) else asset.element_power)
        elif isinstance(asset, Renewable):
            powers += [0.0] if asset.curtailable else []
        elif not isinstance(asset, Demand) or asset.shift or asset.power is None or asset.lost_load_price is not None:
            powers.append(0.0)
    return sum(powers) if powers else None
