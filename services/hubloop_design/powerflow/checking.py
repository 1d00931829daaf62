"""A schedule against the network's limits."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.community.fields import ELECTRICITY, Varying
from hubloop.community.inputs import Inputs
from hubloop.model.sizes import Place
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop_design.powerflow.ac import AcNetwork, Flow

# EN 50160's band, for buses that have none.
USUAL_BAND = (0.9, 1.1)
TOLERANCE = 1e-6


@dataclass(frozen=True, eq=False)
class Limits:
    """By step, and bus or branch."""

    lowest_pu: Floats
    highest_pu: Floats
    flow_kw: Floats

    @classmethod
    def of(cls, inputs: Inputs, timeline: Timeline, network: AcNetwork) -> Self:
        def table(values: list[Varying]) -> Floats:
            return np.column_stack([inputs.values(value, timeline.starts, timeline.ends) for value in values])

        grid = network.grid
        bands = [(0.0, np.inf) if bus == grid.root else grid.band_at(bus) for bus in network.buses]
        return cls(
            table([USUAL_BAND[0] if band[0] is None else band[0] for band in bands]),
            table([USUAL_BAND[1] if band[1] is None else band[1] for band in bands]),
            table([np.inf if branch.joint.limit is None else branch.joint.limit for branch in network.branches]),
        )

    def loading(self, flow: Flow, steps: Integers | slice = slice(None)) -> Floats:
        """The share of the rated current or of the `limit`, whichever is higher."""
        # A line that is shut by a limit of 0 still carries the losses behind it, so it counts as one of a watt.
        return np.maximum(flow.current_share, np.abs(flow.flow_kw) / np.maximum(self.flow_kw[steps], 1e-3))


@dataclass(frozen=True)
class Violation:
    """A run of steps, `first` up to `stop`, in which one limit is broken."""

    kind: str
    place: str
    first: int
    stop: int
    worst_step: int
    worst: float
    limit: float


@dataclass(frozen=True, eq=False)
class Check:
    network: AcNetwork
    limits: Limits
    kw: Floats
    kvar: Floats
    """Taken, by step and bus."""
    flow: Flow

    @cached_property
    def loading(self) -> Floats:
        return self.limits.loading(self.flow)

    @cached_property
    def excess(self) -> dict[str, Floats]:
        """By how much each kind of limit is broken; negative where it holds."""
        return {
            "undervoltage": self.limits.lowest_pu - self.flow.voltage_pu,
            "overvoltage": self.flow.voltage_pu - self.limits.highest_pu,
            "overload": self.loading - 1,
        }

    @cached_property
    def breaking(self) -> Flags:
        """The steps that break a limit or have no solution."""
        broken: Flags = np.any([(excess > TOLERANCE).any(axis=1) for excess in self.excess.values()], axis=0)
        return broken | ~self.flow.solved

    def violations(self) -> list[Violation]:
        """In the order of time."""
        found = [Violation("no solution", "", *run, run[0], np.nan, np.nan) for run in _runs(~self.flow.solved)]
        for kind, excess in self.excess.items():
            names = [branch.name for branch in self.network.branches] if kind == "overload" else self.network.buses
            values = self.loading if kind == "overload" else self.flow.voltage_pu
            bounds = {"undervoltage": self.limits.lowest_pu, "overvoltage": self.limits.highest_pu}.get(kind)
            for column in np.flatnonzero((excess > TOLERANCE).any(axis=0)):
                for first, stop in _runs(excess[:, column] > TOLERANCE):
                    step = first + int(np.argmax(excess[first:stop, column]))
                    limit = 1.0 if bounds is None else float(bounds[step, column])
                    found.append(Violation(kind, names[column], first, stop, step, float(values[step, column]), limit))
        return sorted(found, key=lambda one: one.first)


def check(
    inputs: Inputs, network: AcNetwork, limits: Limits, quantities: Quantities, on_done: Callable[[float], None]
) -> Check:
    grid, index = network.grid, {bus: number for number, bus in enumerate(network.buses)}
    kw, kvar = np.zeros(limits.lowest_pu.shape), np.zeros(limits.lowest_pu.shape)
    for member, name, asset in inputs.community.assets():
        if (delivered := quantities.get((Place("assets", member, name), f"{ELECTRICITY}_kw", ""))) is not None:
            bus = inputs.community.members[member].bus or grid.root
            kw[:, index[bus]] -= delivered
            if asset.type == "demand":
                kvar[:, index[bus]] -= delivered * grid.kvar_per_kw_at(bus)
    return Check(network, limits, kw, kvar, network.flow(kw, kvar, on_done))


def _runs(flags: Flags) -> Iterator[tuple[int, int]]:
    edges = np.flatnonzero(np.diff(flags, prepend=False, append=False)).tolist()
    return zip(edges[::2], edges[1::2], strict=True)
