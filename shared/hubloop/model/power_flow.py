"""Electricity on buses and branches: lossless DC flow, and on a radial network linearised voltages."""

import math
from typing import TYPE_CHECKING

import numpy as np

from hubloop.community.fields import ELECTRICITY
from hubloop.community.network import Branch, Grid
from hubloop.model.builder import Terms
from hubloop.model.problem import Balance
from hubloop.model.sizes import Place

if TYPE_CHECKING:
    from hubloop.model.operation import Operation

# Squared voltages enter the model in thousandths, which keeps its coefficients near 1.
_MILLI = 1000.0


def balance_buses(operation: "Operation", grid: Grid, supplied: Terms) -> None:
    """At each bus, what flows in equals what its members take. The rows' duals are the nodal prices."""
    builder, timeline, network = operation.builder, operation.timeline, operation.network
    flows = {branch.name: _flow(operation, branch) for branch in grid.branches()}
    arriving: dict[str, Terms] = {bus: np.zeros(timeline.steps) for bus in grid.buses} | {grid.root: supplied}
    for branch in grid.branches():
        sender, receiver = branch.joint.sender, branch.joint.receiver
        arriving[sender] = arriving[sender] - flows[branch.name]
        arriving[receiver] = arriving[receiver] + flows[branch.name]
    members: dict[str, list[str]] = {bus: [] for bus in grid.buses}
    for name in network.members_using(ELECTRICITY):
        members[operation.inputs.community.members[name].bus or grid.root].append(name)
    for bus, names in members.items():
        rows = builder.equal(arriving[bus], sum(map(network.net, names), np.zeros(timeline.steps)))
        needs = {name: network.needed(ELECTRICITY, name) for name in names}
        builder.balances.append(Balance(ELECTRICITY, None, rows, needs, timeline))
        network.bus_rows[bus] = rows
    network.rows[ELECTRICITY, None] = network.bus_rows[grid.root]
    if not grid.is_radial:
        _follow_angles(operation, grid, flows)
    elif grid.limits_voltage:
        _limit_voltages(operation, grid, flows, members)


def _flow(operation: "Operation", branch: Branch) -> Terms:
    most = branch.rated_kw if branch.joint.limit is None else operation.values(branch.joint.limit)
    rating = "max_current_a" if branch.section == "lines" else "rating_kva"
    field = f"network.{branch.section}.{branch.name}" + (f".{rating}" if branch.joint.limit is None else ".limit")
    flow = operation.builder.variables(operation.timeline.steps, -most, most, limit=field, lower_limit=field)
    operation.reports[Place("lines", "", branch.name), "flow_kw", ""] = flow
    return flow


def _follow_angles(operation: "Operation", grid: Grid, flows: dict[str, Terms]) -> None:
    """reactance × flow = the difference of the angles, which are scaled by the median reactance."""
    builder, steps, branches = operation.builder, operation.timeline.steps, grid.branches()
    angles = {bus: np.zeros(steps) if bus == grid.root else builder.variables(steps, -np.inf) for bus in grid.buses}
    usual = float(np.median([branch.impedance.imag for branch in branches]))
    for branch in branches:
        apart = angles[branch.joint.sender] - angles[branch.joint.receiver]
        builder.equal(flows[branch.name] * (branch.impedance.imag / usual), apart)


def _limit_voltages(operation: "Operation", grid: Grid, flows: dict[str, Terms], members: dict[str, list[str]]) -> None:
    """LinDistFlow: v² at the far end = v² at the near end − 2 × (r × P + x × Q), without losses."""
    builder, steps, tree = operation.builder, operation.timeline.steps, grid.tree()
    reactive = {bus: _reactive(operation, grid, names) for bus, names in members.items()}
    for near, far, _ in reversed(tree):
        reactive[near] = reactive[near] + reactive[far]
    squares: dict[str, Terms] = {grid.root: np.full(steps, _MILLI * grid.connection_voltage**2)}
    for near, far, branch in tree:
        outward = branch.joint.sender == near
        active = flows[branch.name] if outward else -flows[branch.name]
        drop = (active * branch.impedance.real + reactive[far] * branch.impedance.imag) * (2 * _MILLI)
        squares[far], tap = builder.variables(steps), branch.ratio**2
        builder.equal(squares[far], squares[near] * tap - drop if outward else (squares[near] - drop) / tap)
        if grid.min_voltage is not None:
            builder.at_most(_MILLI * grid.min_voltage**2, squares[far], f"network.min_voltage at bus '{far}'")
        if grid.max_voltage is not None:
            builder.at_most(squares[far], _MILLI * grid.max_voltage**2, f"network.max_voltage at bus '{far}'")
    for bus in grid.buses:
        operation.squares[Place("buses", "", bus), "voltage_pu", ""] = squares[bus] / _MILLI


def _reactive(operation: "Operation", grid: Grid, members: list[str]) -> Terms:
    total: Terms = np.zeros(operation.timeline.steps)
    for member in members if grid.power_factor < 1 else ():
        for name, asset in operation.inputs.community.members[member].assets.items():
            if asset.type == "demand" and ELECTRICITY in asset.draws():
                total = total - operation.reports[Place("assets", member, name), f"{ELECTRICITY}_kw", ""]
    return total * math.tan(math.acos(grid.power_factor))
