"""For assets whose demand follows from the plan."""

from typing import TYPE_CHECKING

from hubloop.community.fields import ELECTRICITY

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


def serve(site: "Site", carrier: str, flow: "Terms") -> None:
    """Draw a flow, and count it as a final demand."""
    site.draw(carrier, flow)
    site.count("demand_kwh", flow)
    if (share := site.rules.min_renewable_share) is not None:
        site.budget("design.min_renewable_share", flow * (share - 1), 0.0)


def can_get(community: "Community", member: str, carrier: str) -> bool:
    """Whether an asset, a link or a supply can bring a carrier to a member."""
    assets, links, supplies = community.members[member].assets, community.links, community.supplies
    return (
        carrier == ELECTRICITY
        or any(carrier in asset.delivers() for asset in assets.values())
        or any(link.carrier == carrier and member in (link.sender, link.receiver) for link in links.values())
        or any(one.carrier == carrier and (one.members is None or member in one.members) for one in supplies.values())
    )
