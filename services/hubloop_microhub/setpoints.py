"""What the devices are told of a plan."""

from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.schema import Community
from hubloop.v1 import gateway_pb2
from hubloop_microhub.planner import Plan

_NOTHING_KW = 1e-6


def setpoints_of(community: Community, member: str, plan: Plan, step: int) -> list[gateway_pb2.Value]:
    """What was only forecast is not commanded: a plant is capped only if the plan curtails it."""
    assets, values = community.members[member].assets, []
    for (owner, name, quantity), series in plan.schedule.items():
        if quantity == "sent_kw" and name in community.links:
            wanted = community.links[name].sender == member
        elif owner != member or name not in assets:
            wanted = False
        elif isinstance(asset := assets[name], Renewable):
            curtailed = plan.schedule.get((member, name, "curtailed_kw"))
            wanted = quantity == f"{asset.carrier}_kw" and curtailed is not None and curtailed[step] > _NOTHING_KW
        elif isinstance(asset, Demand) and asset.power is not None:
            wanted = quantity in ("shifted_kw", "lost_kw")
        else:
            wanted = quantity.endswith("_kw") or quantity == "on"
        if wanted:
            values.append(gateway_pb2.Value(asset=name, quantity=quantity, value=float(series[step])))
    return values
