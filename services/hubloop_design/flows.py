"""A year's energy from where it comes to where it goes, over all members."""

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from hubloop.assets.conversion import Conversion
from hubloop.assets.renewable import Renewable
from hubloop.assets.store import Store
from hubloop.model.sizes import Place
from hubloop_design.year import NOTHING, Year, is_final


@dataclass(frozen=True)
class Flow:
    """What one kind of thing gives to a carrier and takes from it. Each carrier's flows balance."""

    role: str
    """`supply`, `source`, `converter`, `store`, `demand`, `dump` or `link`."""
    name: str
    """A supply's or a general converter's name, or else the type of the assets."""
    carrier: str
    given_kwh: float
    taken_kwh: float


def energy_flows(year: Year) -> list[Flow]:
    community = year.inputs.community
    sums: dict[tuple[str, str, str], list[float]] = defaultdict(lambda: [0.0, 0.0])

    def add(role: str, name: str, carrier: str, given: float, taken: float) -> None:
        sums[role, name, carrier][0] += given
        sums[role, name, carrier][1] += taken

    for name, supply in community.supplies.items():
        add("supply", name, supply.carrier, year.traded_kwh(name, "import_kw"), year.traded_kwh(name, "export_kw"))
    for place, asset in year.assets():
        roles = (("source", Renewable), ("converter", Conversion), ("store", Store))
        role = next((role for role, kind in roles if isinstance(asset, kind)), "demand" if is_final(asset) else "dump")
        name = place.name if asset.type == "converter" else asset.type
        for carrier, flow in year.flows(place).items():
            add(role, name, carrier, year.kwh(np.maximum(flow, 0.0)), year.kwh(np.maximum(-flow, 0.0)))
    for name, link in community.links.items():
        sent = year.kwh(np.abs(year.row(Place("links", "", name), "sent_kw")))
        add("link", "link", link.carrier, sent * link.efficiency, sent)
    return [Flow(*key, given, taken) for key, (given, taken) in sums.items() if given + taken > NOTHING]
