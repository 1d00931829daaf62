"""Whose demand each cost serves. Costs follow the year's energy, and split by kWh wherever it does."""

from collections import defaultdict
from collections.abc import Hashable, Mapping

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.conversion import Conversion
from hubloop.model.sizes import Place
from hubloop_design.rule_parts import Node
from hubloop_design.year import NOTHING, Year, is_final


def cost_of_use(year: Year, borne: Mapping[tuple[str, Place], Floats]) -> Floats:
    """By member. `borne` is each cost by who bears it, who also keeps what reaches no demand."""
    members = list(year.inputs.community.members)
    reach, found = _reach(year, members), np.zeros(len(members))
    for (_, place), amounts in borne.items():
        for index in np.flatnonzero(amounts).tolist():
            shares = reach.get(_entry(year, place, members[index]), np.zeros(len(members)))
            found += amounts[index] * (shares / shares.sum() if shares.sum() > NOTHING else np.eye(len(members))[index])
    return found


def _entry(year: Year, place: Place, member: str) -> Hashable:
    """Where a cost joins the energy: at its converter or link, or else where its carrier balances."""
    community = year.inputs.community
    if place.section == "supplies":
        return Node.of(community.supplies[place.name].carrier, member)
    if not place.member or isinstance(asset := community.members[member].assets[place.name], Conversion):
        return place
    return None if is_final(asset) else Node.of(next(iter(year.flows(place))), member)


def _reach(year: Year, members: list[str]) -> dict[Hashable, Floats]:
    """For each node, converter and link, the share of its cost that ends in each member's demand."""
    ways: dict[Hashable, dict[Hashable, float]] = defaultdict(lambda: defaultdict(float))
    for place, asset in year.assets():
        for carrier, flow in year.flows(place).items():
            node, given = Node.of(carrier, place.member), year.kwh(flow)
            if isinstance(asset, Conversion):
                source, target = (place, node) if given > 0 else (node, place)
                ways[source][target] += abs(given)
            elif is_final(asset):
                ways[node][place.member] += max(-given, 0.0)
    for name, link in year.inputs.community.links.items():
        place, ends = Place("links", "", name), (Node(link.carrier, link.sender), Node(link.carrier, link.receiver))
        for sign, (sender, receiver) in ((1, ends), (-1, ends[::-1])):
            sent = year.kwh(np.maximum(sign * year.row(place, "sent_kw"), 0.0))
            ways[sender][receiver] += sent
            ways[place][receiver] += sent
    # Energy that is sold or dumped further on takes no cost along, so only ways that lead to a demand count.
    leading: set[Hashable] = set(members)
    while (
        more := {one for one, own in ways.items() if any(own[end] > NOTHING for end in leading & own.keys())} - leading
    ):
        leading |= more
    index = {key: position for position, key in enumerate([*members, *(one for one in ways if one in leading)])}
    onward = np.zeros((len(index), len(index)))
    for start in leading & ways.keys():
        for finish in leading & ways[start].keys():
            onward[index[start], index[finish]] = ways[start][finish]
        onward[index[start]] /= onward[index[start]].sum()
    shares = np.linalg.solve(np.eye(len(index)) - onward, np.eye(len(index), len(members)))
    return {key: shares[position] for key, position in index.items()}
