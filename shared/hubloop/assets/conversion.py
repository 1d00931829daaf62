"""What all converting technologies have in common."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING, Annotated, ClassVar, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from hubloop.arrays import Floats
from hubloop.assets.asset import Problems
from hubloop.assets.commitment import Unit
from hubloop.assets.reserving import Reserving
from hubloop.community.fields import ELECTRICITY, Ratio, Share, Varying

if TYPE_CHECKING:
    from hubloop.community.schema import Community
    from hubloop.model.builder import Terms
    from hubloop.model.site import Site


@dataclass(frozen=True)
class Mode:
    """One way to run: what goes in, and each output's yield at full load, the main one first."""

    input: str
    yields: Mapping[str, Varying]


class Conversion(Reserving, Unit):
    """output = yield × input, with min_load × on ≤ load ≤ on. The load is the flow that the size counts.

    With a curve, the main output runs straight between its points, and the other outputs keep their yields.
    """

    size_counts_input: ClassVar[bool] = False
    # The field that a curve can stand in for, and the most that this kind of machine can reach.
    efficiency_field: ClassVar[str | None] = "efficiency"
    highest_efficiency: ClassVar[float] = 1.0

    efficiency_curve: Annotated[tuple[tuple[Share, Ratio], ...], Field(min_length=2)] | None = None
    """Points of [share of rated input, efficiency]. The first is the minimum load, and the last the full one."""

    @field_validator("efficiency_curve")
    @classmethod
    def _rises(cls, curve: tuple[tuple[float, float], ...] | None) -> tuple[tuple[float, float], ...] | None:
        for (share, efficiency), (next_share, next_efficiency) in pairwise(curve or ()):
            if next_share <= share:
                raise ValueError(f"the shares must rise from point to point, but {next_share:g} follows {share:g}")
            if next_share * next_efficiency < share * efficiency:
                raise ValueError(f"the output falls between the shares {share:g} and {next_share:g}")
        if curve and (best := max(efficiency for _, efficiency in curve)) > cls.highest_efficiency:
            raise ValueError(f"an efficiency of {best:g} is above {cls.highest_efficiency:g}; write 45% as 0.45")
        return curve

    @model_validator(mode="after")
    def _has_efficiency(self) -> Self:
        if self.efficiency_field and getattr(self, self.efficiency_field) is None and not self.efficiency_curve:
            raise ValueError(f"give `{self.efficiency_field}` or `efficiency_curve`")
        return self

    def modes(self) -> list[Mode]:
        """It runs in one of these at a time."""
        raise NotImplementedError

    def rated(self, efficiency: float | None) -> float:
        """The main yield at full load: the curve's, if there is one."""
        return self.efficiency_curve[-1][1] if self.efficiency_curve else efficiency or 0.0

    @property
    def least_load(self) -> float:
        if not self.efficiency_curve:
            return self.min_load
        (first, first_efficiency), (last, last_efficiency) = self.efficiency_curve[0], self.efficiency_curve[-1]
        least = first if self.size_counts_input else first * first_efficiency / (last * last_efficiency)
        return max(self.min_load, least)

    def problems(self, community: "Community") -> Problems:
        yield from super().problems(community)
        if self.reserve_price is not None and ELECTRICITY not in self.draws() | self.delivers():
            yield "reserve_price", "reserve is electricity, which this asset neither makes nor takes"

    def draws(self) -> set[str]:
        return {mode.input for mode in self.modes()}

    def delivers(self) -> set[str]:
        return {carrier for mode in self.modes() for carrier, amount in mode.yields.items() if amount != 0}

    def build(self, site: "Site") -> None:
        switching, modes = self._switching(site), self.modes()
        if len(modes) == 1:
            load = self._run(site, modes[0], switching.on)
        else:
            first, second = site.variable(site.largest), site.variable(site.largest)
            (site.equal if self.switches else site.at_most)(first + second, switching.on, limit="size")
            site.exclusive(first, second)
            load = self._run(site, modes[0], first) + self._run(site, modes[1], second)
        self._limit_ramp(site, load, switching)

    def _run(self, site: "Site", mode: Mode, on: "Terms") -> "Terms":
        """The load of one mode, in which `on` kW of size may run."""
        (main, rated), *others = ((carrier, site.values(amount)) for carrier, amount in mode.yields.items())
        if self.efficiency_curve:
            taken, output = self._along_curve(site, np.array(self.efficiency_curve), rated, on)
            load = taken if self.size_counts_input else output
        else:
            load = site.variable(on, limit="size")
            taken, output = (load, load * rated) if self.size_counts_input else (load / rated, load)
        if self.min_load:
            site.at_most(on * self.min_load, load, limit="min_load")
        self._take(site, mode.input, taken)
        site.deliver(main, output)
        for carrier, amount in others:
            if amount.any():
                site.deliver(carrier, taken * amount)
        site.pay("variable upkeep", self.variable_om, output)
        if self.holds_reserve(site):
            self._hold_between_loads(site, mode, on, taken, output)
        return load

    def _hold_between_loads(self, site: "Site", mode: Mode, on: "Terms", taken: "Terms", output: "Terms") -> None:
        """Reserve is the way from the electricity in this step to that at full load, and at the least load."""
        main, rated = next((carrier, site.values(amount)) for carrier, amount in mode.yields.items())
        shares, efficiencies = np.array(self.efficiency_curve or ((0.0, 1.0), (1.0, 1.0))).T
        outputs = shares * efficiencies / efficiencies[-1]
        loads = shares if self.size_counts_input else outputs / outputs[-1]
        rated_input = np.ones(site.steps) if self.size_counts_input else 1 / (shares[-1] * rated)
        if main == ELECTRICITY:
            flow, points, scale = output, outputs, rated_input * rated
        else:
            factor = site.values(mode.yields.get(ELECTRICITY, 1.0 * (mode.input == ELECTRICITY)))
            flow, points, scale = taken * factor, shares, rated_input * factor
        more = on * (scale * points[-1]) - flow
        less = flow - on * (scale * np.interp(self.least_load, loads, points))
        self.hold(site, *((less, more) if mode.input == ELECTRICITY else (more, less)))

    def _take(self, site: "Site", carrier: str, taken: "Terms") -> None:
        site.draw(carrier, taken)

    def _along_curve(self, site: "Site", curve: Floats, rated: Floats, on: "Terms") -> "tuple[Terms, Terms]":
        """Input and main output. Each segment of the curve is used only once the one before it is full."""
        shares, outputs = curve[:, 0], curve[:, 0] * curve[:, 1] / curve[-1, 1]
        rated_input = np.ones(site.steps) if self.size_counts_input else 1 / (shares[-1] * rated)
        taken, output = on * (rated_input * shares[0]), on * (rated_input * outputs[0] * rated)
        unused = None
        for width, rise in zip(np.diff(shares), np.diff(outputs), strict=True):
            used, rest = site.variable(), site.variable()
            site.equal(used + rest, on * (rated_input * width), limit="size")
            if unused is not None:
                site.exclusive(unused, used)
            taken, output, unused = taken + used, output + used * (rise / width * rated), rest
        return taken, output
