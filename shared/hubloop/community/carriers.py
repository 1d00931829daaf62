"""Which carriers reach each member, and the faults in that."""

from collections.abc import Iterator

from hubloop.community.faults import Fault, FieldPath
from hubloop.community.fields import ELECTRICITY
from hubloop.community.schema import Community
from hubloop.spelling import nearest, plain


def sources_of(community: Community) -> dict[str, set[str]]:
    """For each member, the carriers that a supply, a link or an asset can bring it."""
    found = {name: set[str]() for name in community.members}
    everywhere = set()
    for supply in community.supplies.values():
        if supply.buy_price is not None and supply.members is None:
            everywhere.add(supply.carrier)
        elif supply.buy_price is not None:
            for name in set(supply.members or ()) & found.keys():
                found[name].add(supply.carrier)
    for link in community.links.values():
        for name in {link.receiver, link.sender if link.both_ways else link.receiver} & found.keys():
            found[name].add(link.carrier)
    for name, _, asset in community.assets():
        found[name] |= asset.delivers()
    everywhere |= {ELECTRICITY} & set().union(*found.values())
    return {name: carriers | everywhere for name, carriers in found.items()}


def no_source(carrier: str, sources: set[str]) -> str:
    close = nearest(carrier, sorted(sources))
    advice = f"Did you mean '{close}'?" if close else "Add a supply, an asset that makes it, or a link."
    return f"nothing brings {carrier} to this member. {advice}"


def carrier_faults(community: Community) -> list[Fault]:
    return list(_misspelt_carriers(community)) or list(_unserved(community))


def _misspelt_carriers(community: Community) -> Iterator[Fault]:
    """Any name is a carrier, so `Heat` beside `heat` would quietly make a second one."""
    uses: list[tuple[FieldPath, str]] = [((), ELECTRICITY)]
    for member, name, asset in community.assets():
        uses += [(("members", member, "assets", name), carrier) for carrier in sorted(asset.draws() | asset.delivers())]
    uses += [(("supplies", name, "carrier"), supply.carrier) for name, supply in community.supplies.items()]
    uses += [(("links", name, "carrier"), link.carrier) for name, link in community.links.items()]
    bare = {carrier: plain(carrier).strip(".,;") for carrier in dict.fromkeys(carrier for _, carrier in uses)}
    spelling: dict[str, str] = {}
    for carrier in sorted(bare, key=lambda name: name != bare[name]):
        spelling.setdefault(bare[carrier], carrier)
    for path, carrier in uses:
        if (meant := spelling[bare[carrier]]) != carrier:
            yield Fault(path, f"'{carrier}' would be a carrier of its own. Did you mean '{meant}'?")


def _unserved(community: Community) -> Iterator[Fault]:
    """Demands that must be served, and have no source at all."""
    sources = sources_of(community)
    for member, name, asset in community.assets():
        if (
            asset.type == "demand"
            and getattr(asset, "lost_load_price", None) is None
            and getattr(asset, "power", 1) != 0
        ):
            for carrier in asset.draws() - sources[member]:
                yield Fault(("members", member, "assets", name), no_source(carrier, sources[member]))
