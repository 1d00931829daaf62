"""The choice of sizes, and what it costs a year."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.link import Link
from hubloop.assets.sized import Candidate, Plant, Sized, annuity
from hubloop.community.schema import Community
from hubloop.errors import InfeasibleError
from hubloop.model.builder import Builder, Terms
from hubloop.model.sizes import Place, sized_parts

INVESTMENT, UPKEEP = "investment", "fixed upkeep"
_NOTHING = 1e-6


class Investment:
    """size = existing + addition, where the addition is 0 or at least `min_addition`, in whole `multiple_of`.

    A cost with economies of scale is replaced by its chords, which lie below it and so keep every bound true.
    `refine` adds a corner where a solution lies, until the two agree there.
    """

    def __init__(self, community: Community) -> None:
        self._community = community
        self.parts = dict(sized_parts(community))
        self.candidates = {place: part.size for place, part in self.parts.items() if isinstance(part.size, Candidate)}
        self._corners = {
            place: (size.max - size.existing) * np.array([0, 1 / 64, 1 / 16, 1 / 4, 1 / 2, 1])
            for place, size in self.candidates.items()
            if self.parts[place].capex_scale and size.max > size.existing
        }

    def build(self, builder: Builder) -> dict[Place, Any]:
        """A variable for each candidate's size. Adds all yearly costs of sizes to the total `"cost"`."""
        sizes = {
            place: builder.variables(1, size.existing, size.max, limit=f"{place}.size.max")
            for place, size in self.candidates.items()
        }
        every = {place: sizes.get(place, np.array([part.existing])) for place, part in self.parts.items()}
        opposed = self._opposed_links()
        built = {
            place: self._add(builder, place, sizes[place], any(place in pair for pair in opposed)) for place in sizes
        }
        for first, second in opposed:
            builder.at_most(built[first] + built[second], 1.0, f"{first} or {second}, one way only")
        for place, part in self.parts.items():
            builder.add(("cost", UPKEEP, place), every[place] * part.fixed_om)
        for place, size in self.candidates.items():
            if size.tied_to is not None:
                builder.equal(
                    sizes[place], every[place._replace(name=size.tied_to)] * size.ratio, f"{place}.size.tied_to"
                )
        for space, area in self._community.design.spaces.items():
            users = {place: one for place, one in self.parts.items() if isinstance(one, Plant) and one.space == space}
            if (taken := sum(one.existing * (one.area or 0.0) for one in users.values())) > area * (1 + 1e-9):
                raise InfeasibleError(f"design.spaces.{space} has {area:g} m², and what exists takes {taken:g} m².")
            used = sum((every[place] * (one.area or 0.0) for place, one in users.items()), np.zeros(1))
            builder.at_most(used, area, f"design.spaces.{space}")
        return {place: size[0] for place, size in sizes.items()}

    def tidy(self, sizes: Floats) -> dict[Place, float]:
        """Without the solver's noise, which would have a size of 1e-12 pay its fixed cost."""
        found = {}
        for (place, size), value in zip(self.candidates.items(), sizes.tolist(), strict=True):
            addition = value - size.existing
            if size.multiple_of:
                addition = round(addition / size.multiple_of) * size.multiple_of
            found[place] = min(round(size.existing + addition, 9), size.max) if addition > _NOTHING else size.existing
        return found

    def costs(self, sizes: Mapping[Place, float]) -> dict[tuple[str, Place], float]:
        """The true yearly costs, by part and place."""
        found = {}
        for place, part in self.parts.items():
            size = sizes.get(place, part.existing)
            found[INVESTMENT, place] = self._annuity(part) * part.investment(size - part.existing)
            found[UPKEEP, place] = part.fixed_om * size
        return {key: cost for key, cost in found.items() if cost}

    def refine(self, sizes: Mapping[Place, float], tolerance: float) -> bool:
        """Whether the chords were more than `tolerance` a year too low at these sizes, and now are exact there."""
        errors = {}
        for place, corners in self._corners.items():
            part, addition = self.parts[place], sizes[place] - self.parts[place].existing
            chord = np.interp(addition, corners, self._scaled_costs(part, corners))
            errors[place] = self._scaled_costs(part, np.array([addition]))[0] - chord
        if sum(errors.values()) <= max(tolerance, 1e-6):
            return False
        for place, error in errors.items():
            if error > 1e-9:
                self._corners[place] = np.union1d(self._corners[place], sizes[place] - self.parts[place].existing)
        return True

    def _add(self, builder: Builder, place: Place, total: Terms, needs_binary: bool) -> Terms:
        """The rules and the cost of one addition. Gives the binary that says whether there is one, or else 1."""
        part, size = self.parts[place], self.candidates[place]
        addition, room, built = total - size.existing, size.max - size.existing, np.ones(1)
        if size.multiple_of:
            units = builder.variables(
                1, 0, np.floor(room / size.multiple_of + 1e-9), integer=True, limit=f"{place}.size.max"
            )
            builder.equal(addition, units * size.multiple_of)
        if needs_binary or size.min_addition or part.cost_to_build:
            built = builder.variables(1, 0, 1, integer=True)
            builder.at_most(addition, built * room, f"{place}.size.max")
            builder.at_most(built * size.min_addition, addition, f"{place}.size.min_addition")
            builder.add(("cost", INVESTMENT, place), built * (self._annuity(part) * part.cost_to_build))
        if (corners := self._corners.get(place)) is None:
            builder.add(("cost", INVESTMENT, place), addition * (self._annuity(part) * part.capex))
            return built
        widths = np.diff(corners)
        filled, full = builder.variables(len(widths), 0, 1), builder.variables(len(widths) - 1, 0, 1, integer=True)
        builder.at_most(full, filled[:-1])
        builder.at_most(filled[1:], full)
        builder.equal(addition, np.full(1, (filled * widths).sum(), dtype=object))
        builder.add(("cost", INVESTMENT, place), filled * np.diff(self._scaled_costs(part, corners)))
        return built

    def _scaled_costs(self, part: Sized, additions: Terms) -> Terms:
        each = [part.investment(one) - part.cost_to_build if one > 0 else 0.0 for one in additions]
        return np.array([self._annuity(part) * cost for cost in each])

    def _annuity(self, part: Sized) -> float:
        return annuity(self._community.interest_rate, part.lifetime) if part.lifetime else 0.0

    def _opposed_links(self) -> list[tuple[Place, Place]]:
        """Candidate pipes between the same two members in opposite directions, of which only one is built."""
        new = {
            place: part
            for place in self.candidates
            if isinstance(part := self.parts[place], Link) and not part.existing
        }
        return [
            (place, other)
            for place, link in new.items()
            for other, back in new.items()
            if place < other
            and (link.carrier, link.sender, link.receiver) == (back.carrier, back.receiver, back.sender)
        ]
