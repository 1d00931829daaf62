"""Members that links join, directly or not, are planned together."""

from collections.abc import Sequence

from hubloop.community.schema import Community


def groups_of(community: Community, members: Sequence[str]) -> list[list[str]]:
    """In the order of `members`, both the groups and those within each."""
    joined = {member: frozenset([member]) for member in members}
    for link in community.links.values():
        if link.largest and link.sender in joined and link.receiver in joined:
            both = joined[link.sender] | joined[link.receiver]
            joined |= dict.fromkeys(both, both)
    groups: dict[frozenset[str], list[str]] = {}
    for member in members:
        groups.setdefault(joined[member], []).append(member)
    return list(groups.values())
