"""Where the sizes of a community are, and how a design fixes them."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Literal, NamedTuple, TypeVar

from hubloop.assets.sized import Candidate, Sized
from hubloop.community.fields import Section
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.errors import InputError
from hubloop.v1 import inputs_pb2

_Part = TypeVar("_Part", bound=Section)


class Place(NamedTuple):
    """An asset, a link or a supply; or the reserve, a line or a bus, which have no size."""

    section: Literal["assets", "links", "supplies", "reserve", "lines", "buses"]
    member: str
    """Empty for a link or a supply."""
    name: str

    def __str__(self) -> str:
        return f"members.{self.member}.assets.{self.name}" if self.member else f"{self.section}.{self.name}"


def sized_parts(community: Community) -> Iterator[tuple[Place, Sized]]:
    for member, name, asset in community.assets():
        if isinstance(asset, Sized):
            yield Place("assets", member, name), asset
    for name, link in community.links.items():
        yield Place("links", "", name), link
    for name, supply in community.supplies.items():
        if supply.size is not None:
            yield Place("supplies", "", name), supply


def with_sizes(inputs: Inputs, sizes: Mapping[Place, float]) -> Inputs:
    """The same community, in which these sizes exist."""

    def fixed(place: Place, part: _Part) -> _Part:
        return part.model_copy(update={"size": float(sizes[place])}) if place in sizes else part

    community = inputs.community
    members = {
        name: member.model_copy(
            update={"assets": {key: fixed(Place("assets", name, key), one) for key, one in member.assets.items()}}
        )
        for name, member in community.members.items()
    }
    links = {name: fixed(Place("links", "", name), link) for name, link in community.links.items()}
    supplies = {name: fixed(Place("supplies", "", name), supply) for name, supply in community.supplies.items()}
    return replace(
        inputs, community=community.model_copy(update={"members": members, "links": links, "supplies": supplies})
    )


def with_design(inputs: Inputs, design: inputs_pb2.Design | None) -> Inputs:
    """Every candidate gets its size from the design, or is what exists of it if there is no design."""
    parts = dict(sized_parts(inputs.community))
    candidates = {place: part for place, part in parts.items() if isinstance(part.size, Candidate)}
    if design is None or not design.sizes:
        return with_sizes(inputs, {place: part.existing for place, part in candidates.items()})
    chosen = {(size.section, size.member, size.name): size.size for size in design.sizes}
    for key, size in chosen.items():
        if key not in parts and size > 0:
            name = ".".join(filter(None, key[1:]))
            raise InputError(f"The design has a size for '{name}', which the community lacks. Is it another's design?")
    for place in candidates:
        if not 0 <= chosen.get(place, -1) < float("inf"):
            raise InputError(f"The design has no size for {place}. Run `hubloop design` again.")
    return with_sizes(inputs, {place: chosen[place] for place in candidates})
