"""Who bears each cost. Energy that members pass to each other has no price, so the shares add up to the total."""

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.fields import ELECTRICITY
from hubloop.model.sizes import Place
from hubloop_design.year import NOTHING, Costs, Year


def borne_costs(year: Year, costs: Costs) -> dict[tuple[str, Place], Floats]:
    """Each cost by member. An asset's are its owner's, a link's its receivers', and a supply's its users'."""
    members = list(year.inputs.community.members)
    found = {}
    nets = np.zeros((len(members), year.timeline.steps))
    for place, _ in year.assets():
        nets[members.index(place.member)] -= year.row(place, f"{ELECTRICITY}_kw")
    for (part, place), cost in costs.items():
        if place.member:
            amounts = cost * np.array([member == place.member for member in members])
        elif place.section == "links":
            amounts = cost * _receivers(year, place, members)
        elif place.section == "supplies":
            amounts = _users(year, place, part, cost, nets)
        else:
            amounts = np.full(len(members), cost / len(members))
        found[part, place] = amounts
    return found


def _receivers(year: Year, place: Place, members: list[str]) -> Floats:
    link, sent = year.inputs.community.links[place.name], year.row(place, "sent_kw")
    received = {link.receiver: year.kwh(np.maximum(sent, 0)), link.sender: year.kwh(np.maximum(-sent, 0))}
    idle = np.array([member == link.receiver for member in members], dtype=float)
    return _shares(np.array([received.get(member, 0.0) for member in members]), idle)


def _users(year: Year, place: Place, part: str, cost: float, nets: Floats) -> Floats:
    community, timeline = year.inputs.community, year.timeline
    supply = community.supplies[place.name]
    bought, sold = _through(year, place, "import_kw", nets), _through(year, place, "export_kw", -nets)
    served = np.array([supply.members is None or member in supply.members for member in community.members], float)
    if part in ("purchases", "sales"):
        flows, price, sign = (bought, supply.buy_price, 1) if part == "purchases" else (sold, supply.sell_price, -1)
        amounts: Floats = (
            sign * flows @ (year.inputs.values(price or 0.0, timeline.starts, timeline.ends) * timeline.weights)
        )
        # Typical periods cost a little more or less than the real steps do.
        return amounts + (cost - float(amounts.sum())) * _shares(flows @ timeline.weights, served)
    if part == "peaks":
        peaks = [steps[bought.sum(axis=0)[steps].argmax()] for steps in timeline.months()[0].values()]
        return cost * _shares(bought[:, peaks].sum(axis=1), served)
    return cost * _shares((bought if part == "variable upkeep" else bought + sold) @ timeline.weights, served)


def _through(year: Year, place: Place, quantity: str, nets: Floats) -> Floats:
    """Each member's kW of a supply's flow. Electricity is split as the members' own net flows that way are."""
    community = year.inputs.community
    if community.supplies[place.name].carrier != ELECTRICITY:
        return np.array([year.row(place, quantity, member) for member in community.members])
    own = np.maximum(nets, 0.0)
    flows: Floats = own / np.maximum(own.sum(axis=0), 1e-12) * year.row(place, quantity)
    return flows


def _shares(amounts: Floats, otherwise: Floats) -> Floats:
    chosen = next(one for one in (amounts, otherwise, np.ones(len(amounts))) if one.sum() > NOTHING)
    return chosen / float(chosen.sum())
