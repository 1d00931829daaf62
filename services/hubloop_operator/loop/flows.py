"""The members' powers, summed by type of asset and carrier."""

from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from hubloop.assets.asset import Asset
from hubloop.assets.sized import Sized
from hubloop.community.schema import Community
from hubloop.v1 import live_pb2


def is_built(asset: Asset) -> bool:
    """A candidate that no design has sized is not."""
    return not isinstance(asset, Sized) or asset.largest > 0


def flows_of(community: Community, rows: Iterable[tuple[str, str, str, Sequence[float]]]) -> list[live_pb2.Flow]:
    """Each row is a member, an asset or nothing for the member's meter, a quantity, and its value in each step."""
    types = {(member, name): asset.type for member, name, asset in community.assets() if is_built(asset)}
    types |= {(member, ""): "" for member in community.members}
    carriers = {carrier for _, _, asset in community.assets() for carrier in asset.draws() | asset.delivers()}
    quantities = {f"{carrier}_kw": carrier for carrier in carriers}
    parts: dict[tuple[str, str], list[Sequence[float]]] = defaultdict(list)
    members: dict[tuple[str, str], set[str]] = defaultdict(set)
    for member, asset, quantity, values in rows:
        if quantity in quantities and (member, asset) in types:
            parts[key := (types[member, asset], quantities[quantity])].append(list(values))
            members[key].add(member)
    return [
        live_pb2.Flow(asset_type=key[0], carrier=key[1], power_kw=np.sum(rows, axis=0), members=len(members[key]))
        for key, rows in sorted(parts.items())
    ]
