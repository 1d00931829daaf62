"""What each package adds and costs, and which packages may stand together."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hubloop.arrays import Flags, Floats
from hubloop.assets.sized import Candidate, Plant, Sized
from hubloop.community.pathway_rules import Package
from hubloop.errors import InputError
from hubloop.model.sizes import Place, sized_parts
from hubloop.v1 import inputs_pb2
from hubloop_design.pathway.futures import Futures
from hubloop_design.scaling import name_of, path_of

MOST_PACKAGES = 18
_NOTHING = 1e-6


@dataclass(frozen=True)
class Payment:
    year: float
    """It is made at this year's start."""
    kind: str
    """`investment`, `reinvestment`, or `salvage`, which is negative."""
    amount: float


class Packages:
    """A state is a whole number, whose bit n says whether package n stands."""

    def __init__(self, futures: Futures) -> None:
        self._futures, self.rules = futures, futures.rules
        self.names, self.written = list(self.rules.packages), list(self.rules.packages.values())
        if not 1 <= len(self.names) <= MOST_PACKAGES:
            raise InputError(
                f"A pathway needs from 1 to {MOST_PACKAGES} packages, in `pathway.packages` or by --front, "
                f"and has {len(self.names)}."
            )
        self._parts = dict(sized_parts(futures.written.community))
        self.adds = [self._adds(name) for name in self.names]
        self.places = list(dict.fromkeys(place for adds in self.adds for place in adds))
        states = np.arange(2 ** len(self.names))
        self.stands: Flags = (states[:, None] >> np.arange(len(self.names)) & 1).astype(bool)
        """By state and package."""
        self.added: Floats = self.stands @ np.array([[one.get(p, 0.0) for p in self.places] for one in self.adds])
        """By state and place."""

    def standing(self, state: int) -> list[str]:
        return [name for name, stands in zip(self.names, self.stands[state], strict=True) if stands]

    def term_end(self, package: int, period: int) -> int:
        """The first period that it no longer serves: it serves those that its life covers whole, and at least one."""
        written, spans = self.written[package], self.rules.spans
        lives = [self._parts[place].lifetime or math.inf for place in self.adds[package]]
        life = math.inf if written.renew == "always" else written.lifetime or max(lives, default=math.inf)
        return max(sum(years.stop <= spans[period].start + life for years in spans), period + 1)

    def may_build(self, package: int, period: int) -> bool:
        written, year = self.written[package], self.rules.periods[period]
        return (written.earliest or year) <= year <= (written.latest or year)

    def payments(self, package: int, period: int) -> list[Payment]:
        """Of one term. Each part is bought again when it wears out, and the life that it has left is its salvage."""
        first, last = self.rules.periods[period], self.rules.spans[self.term_end(package, period) - 1].stop
        written, found = self.written[package], list[Payment]()
        lives = {place: self._parts[place].lifetime or math.inf for place in self.adds[package]}
        own_life = written.lifetime or max(lives.values(), default=math.inf)
        for place, life in [*lives.items(), (None, own_life)]:
            life = min(life, own_life)
            count = max(math.ceil((last - first) / life - 1e-9), 1)
            years = [first, *(first + life * again for again in range(1, count))]
            prices = [self._price(package, place, year) for year in years]
            kinds = ["investment"] + ["reinvestment"] * (count - 1)
            found += map(Payment, years, kinds, prices)
            found.append(Payment(last, "salvage", -prices[-1] * max(1 - (last - years[-1]) / life, 0.0)))
        return [payment for payment in found if abs(payment.amount) > 1e-9]

    def allowed(self, period: int) -> Flags:
        """The states that keep the packages' rules, each candidate's `max`, and the spaces."""
        fits, years = self._compatible.copy(), self.rules.spans[period]
        for rule in self.rules.must_build:
            if rule.by in years:
                fits &= self._columns(rule.one_of).any(axis=1)
        retired = self._futures.conditions[period].retired
        kept = {place: part.existing * (place not in retired) for place, part in self._parts.items()}
        sizes = kept | {place: kept[place] + added for place, added in zip(self.places, self.added.T, strict=True)}
        for place in self.places:
            fits &= sizes[place] <= self._parts[place].largest * (1 + 1e-9) + _NOTHING
        for space, area in self._futures.written.community.design.spaces.items():
            users = {place: one for place, one in self._parts.items() if isinstance(one, Plant) and one.space == space}
            fits &= sum(sizes[place] * (one.area or 0.0) for place, one in users.items()) <= area * (1 + 1e-6)
        return fits

    @cached_property
    def _compatible(self) -> Flags:
        fits = np.ones(len(self.stands), dtype=bool)
        for stands, written in zip(self.stands.T, self.written, strict=True):
            met = self._columns(written.requires).all(axis=1) & ~self._columns(written.excludes).any(axis=1)
            if written.requires_one_of:
                met &= self._columns(written.requires_one_of).any(axis=1)
            fits &= met | ~stands
        return fits

    def _columns(self, names: Sequence[str]) -> Flags:
        for name in set(names) - set(self.names):
            raise InputError(f"pathway: there is no package '{name}'. The steps of a front come with --front DIR.")
        return self.stands[:, [self.names.index(name) for name in names]]

    def _adds(self, name: str) -> dict[Place, float]:
        field, found = f"pathway.packages.{name}.adds", {}
        for key, amount in self.rules.packages[name].adds.items():
            place = self._futures.place(key, field)
            if not isinstance(size := self._parts[place].size, Candidate):
                raise InputError(f"{field}: '{key}' is no candidate. Give it `size: {{max: …, existing: …}}`.")
            gone = place in self._futures.conditions[-1].retired
            if amount > (room := size.max - size.existing * (not gone)) * (1 + 1e-9) + _NOTHING:
                raise InputError(f"{field}: {amount:g} is above the {room:g} that the `max` of '{key}' leaves.")
            found[place] = amount
        return found

    def _price(self, package: int, place: Place | None, year: float) -> float:
        factor = self._futures.price_factor
        if place is None:
            path = ("pathway", "packages", self.names[package], "investment")
            return self.written[package].investment * factor(path, year)
        part, amount = self._parts[place], self.adds[package][place]
        fields = [field for field in ("capex", "capex_fixed", "capex_per_m") if hasattr(part, field)]
        then = part.model_copy(
            update={one: getattr(part, one) * factor((*path_of(place), one), year) for one in fields}
        )
        stack = getattr(part, "replacement_cost", 0.0) * factor((*path_of(place), "replacement_cost"), year)
        return then.investment(amount) + stack * amount


def steps_along(front: Sequence[inputs_pb2.Design], parts: Mapping[Place, Sized]) -> dict[str, Package]:
    """A package `front N` for each point, which adds what that point has beyond all before it, and requires those."""
    reached = {tuple[str, ...](place): (place, part.existing) for place, part in parts.items()}
    found: dict[str, Package] = {}
    for number, design in enumerate(front, 1):
        adds = {}
        for size in design.sizes:
            if (key := (size.section, size.member, size.name)) not in reached or not 0 <= size.size < math.inf:
                name = ".".join(filter(None, key[1:]))
                raise InputError(f"--front: the size of '{name}' does not fit the community. Is it another's front?")
            place, before = reached[key]
            if size.size > before + _NOTHING:
                adds[name_of(place)], reached[key] = size.size - before, (place, size.size)
        if adds:
            found[f"front {number}"] = Package(adds=adds, requires=tuple(found)[-1:])
    return found
