"""How much more PV each bus can take, if it alone gets more and all else runs as it did."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.model.impedances import impedances_of
from hubloop_design.powerflow.checking import Check

_STEPS_OF_A_KIND = 4
_DOUBLINGS, _HALVINGS = 8, 12
# A limit that is broken already may get worse by this, so that PV on another feeder does not count as the cause.
_SLACK_PU, _SLACK_LOADING = 1e-5, 1e-4


@dataclass(frozen=True)
class Room:
    kw: float
    """Of PV's size. Infinite where the network sets no limit."""
    kind: str = ""
    place: str = ""
    step: int | None = None
    """The limit that ends it, with its place and time."""


def rooms(found: Check, profile: Floats, on_done: Callable[[float], None]) -> list[Room]:
    """A linear estimate picks each bus's tightest steps among all. A bisection in the AC flow then runs on those."""
    result = [Room(np.inf)] * len(found.network.buses)
    sunny = np.flatnonzero((profile > 1e-6) & found.flow.solved)
    if not len(sunny):
        return result
    estimate, picked = _estimates(found, profile, sunny)
    if not len(buses := np.flatnonzero(np.isfinite(estimate))):
        return result
    trial = _Trial(found, profile)
    low, high = np.zeros(len(buses)), 1.5 * estimate[buses] + 1e-3
    growing = np.arange(len(buses))
    for _ in range(_DOUBLINGS):
        if len(growing := growing[trial.holds(buses[growing], picked[buses[growing]], high[growing])]) == 0:
            break
        low[growing], high[growing] = high[growing], 2 * high[growing]
    for number in range(_HALVINGS):
        on_done(number / _HALVINGS)
        holds = trial.holds(buses, picked[buses], middle := (low + high) / 2)
        low, high = np.where(holds, middle, low), np.where(holds, high, middle)
    excess, names = trial.excess(buses, picked[buses], high), found.network.buses
    limits = [(kind, name) for kind in ("overvoltage", "undervoltage") for name in names]
    limits += [("overload", branch.name) for branch in found.network.branches]
    for row, bus in enumerate(buses.tolist()):
        step, column = divmod(int(np.argmax(excess[row])), len(limits))
        kind, place = ("no solution", "") if np.isnan(excess[row, step, column]) else limits[column]
        result[bus] = Room(float(low[row]), kind, place, int(picked[bus, step]))
    return result


def _estimates(found: Check, profile: Floats, sunny: Integers) -> tuple[Floats, Integers]:
    """For each bus, its room to the first order, and the steps with the least by voltage and by loading."""
    network, linear = found.network, impedances_of(found.network.grid)
    voltage, senders = found.flow.voltage_pu[sunny], [branch.joint.sender for branch in network.branches]
    rise = np.maximum(found.limits.highest_pu[sunny] - voltage, _SLACK_PU) * voltage
    nominal_kva = 3**0.5 * network.rated_a[0] * [network.grid.voltage_at(bus) for bus in senders]
    is_rated, flow = np.isfinite(nominal_kva), found.flow.flow_kw[sunny]
    kva = np.where(is_rated, nominal_kva, 0.0) * voltage[:, [network.buses.index(bus) for bus in senders]]
    reactive = np.maximum((found.flow.current_share[sunny] * kva) ** 2 - flow**2, 0.0)
    most = np.minimum(
        np.where(is_rated, np.sqrt(np.maximum(kva**2 - reactive, 0.0)), np.inf), found.limits.flow_kw[sunny]
    )
    most = np.maximum(most, np.abs(flow) * (1 + _SLACK_LOADING) + 1e-9)
    # Each limit's share that one kW at a bus uses up is its sensitivity over its headroom.
    kinds = (
        (1 / rise, linear.matrix.real),
        (1 / np.hstack([most - flow, most + flow]), np.vstack([-linear.shares, linear.shares])),
    )
    count = min(_STEPS_OF_A_KIND, len(sunny))
    estimate, picked = np.full(len(network.buses), np.inf), np.zeros((len(network.buses), 2 * count), dtype=np.int64)
    for kind, (scarcity, effects) in enumerate(kinds):
        by_limit = np.ascontiguousarray(scarcity.T * profile[sunny])
        for bus, effect in enumerate(effects.T):
            moved = effect > 1e-9 * np.abs(effect).max()
            used = (by_limit[moved] * effect[moved, None]).max(axis=0, initial=0.0)
            picked[bus, kind * count : (kind + 1) * count] = sunny[np.argpartition(used, -count)[-count:]]
            if used.max() > 0:
                estimate[bus] = min(estimate[bus], 1 / used.max())
    return estimate, picked


@dataclass(frozen=True, eq=False)
class _Trial:
    found: Check
    profile: Floats

    def excess(self, buses: Integers, steps: Integers, sizes: Floats) -> Floats:
        """By bus, step and limit: how far each is beyond the limit, or beyond its value without the new PV."""
        found, rows = self.found, steps.ravel()
        kw, before = found.kw[rows], found.flow.voltage_pu[rows]
        kw[np.arange(len(rows)), buses.repeat(steps.shape[1])] -= (sizes[:, None] * self.profile[steps]).ravel()
        flow = found.network.flow(kw, found.kvar[rows])
        parts = [
            flow.voltage_pu - np.maximum(found.limits.highest_pu[rows], before + _SLACK_PU),
            np.minimum(found.limits.lowest_pu[rows], before - _SLACK_PU) - flow.voltage_pu,
            found.limits.loading(flow, rows) - np.maximum(1.0, found.loading[rows] + _SLACK_LOADING),
        ]
        return np.hstack(parts).reshape(*steps.shape, -1)

    def holds(self, buses: Integers, steps: Integers, sizes: Floats) -> Flags:
        return np.asarray((self.excess(buses, steps, sizes) <= 0).all(axis=(1, 2)))
