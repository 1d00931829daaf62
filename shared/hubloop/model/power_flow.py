"""Electricity on buses and branches: lossless DC flow, and linearised voltages."""

from typing import TYPE_CHECKING

import numpy as np

from hubloop.community.fields import ELECTRICITY
from hubloop.community.network import Branch, Grid
from hubloop.model.builder import Terms
from hubloop.model.impedances import impedances_of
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
    if grid.limits_voltage:
        reactive = {bus: _reactive(operation, grid.kvar_per_kw_at(bus), names) for bus, names in members.items()}
        if grid.is_radial:
            _limit_voltages(operation, grid, _squares_along_tree(operation, grid, flows, reactive))
        else:
            _limit_voltages(operation, grid, _squares_in_mesh(operation, grid, arriving, reactive))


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


def _squares_along_tree(
    operation: "Operation", grid: Grid, flows: dict[str, Terms], reactive: dict[str, Terms]
) -> dict[str, Terms]:
    """LinDistFlow: v² at the far end = v² at the near end − 2 × (r × P + x × Q), without losses."""
    builder, steps, tree = operation.builder, operation.timeline.steps, grid.tree()
    for near, far, _ in reversed(tree):
        reactive[near] = reactive[near] + reactive[far]
    squares: dict[str, Terms] = {grid.root: np.full(steps, _MILLI * grid.connection_voltage**2)}
    for near, far, branch in tree:
        outward = branch.joint.sender == near
        active = flows[branch.name] if outward else -flows[branch.name]
        drop = (active * branch.impedance.real + reactive[far] * branch.impedance.imag) * (2 * _MILLI)
        squares[far], tap = builder.variables(steps), branch.ratio**2
        builder.equal(squares[far], squares[near] * tap - drop if outward else (squares[near] - drop) / tap)
    return {bus: squares[bus] for bus in grid.buses}


def _squares_in_mesh(
    operation: "Operation", grid: Grid, active: dict[str, Terms], reactive: dict[str, Terms]
) -> dict[str, Terms]:
    """v² = v² without load − 2 × Σ (R × P + X × Q) over all buses, at those that have a limit."""
    builder, steps, found, squares = operation.builder, operation.timeline.steps, impedances_of(grid), {}
    for row, bus in enumerate(grid.buses):
        if grid.band_at(bus) != (None, None):
            square: Terms = np.full(steps, _MILLI * found.idle_pu[row] ** 2)
            for other, shared in zip(grid.buses, (2 * _MILLI * found.matrix[row]).tolist(), strict=True):
                if shared:
                    square = square - active[other] * shared.real - reactive[other] * shared.imag
            squares[bus] = builder.variables(steps)
            builder.equal(squares[bus], square)
    return squares


def _limit_voltages(operation: "Operation", grid: Grid, squares: dict[str, Terms]) -> None:
    for bus, square in squares.items():
        operation.squares[Place("buses", "", bus), "voltage_pu", ""] = square / _MILLI
        lowest, highest = (None, None) if bus == grid.root else grid.band_at(bus)
        if lowest is not None:
            least = _MILLI * operation.values(lowest) ** 2
            operation.builder.at_most(least, square, f"network.min_voltage at bus '{bus}'")
        if highest is not None:
            most = _MILLI * operation.values(highest) ** 2
            operation.builder.at_most(square, most, f"network.max_voltage at bus '{bus}'")


def _reactive(operation: "Operation", kvar_per_kw: float, members: list[str]) -> Terms:
    total: Terms = np.zeros(operation.timeline.steps)
    for member in members if kvar_per_kw else ():
        for name, asset in operation.inputs.community.members[member].assets.items():
            if asset.type == "demand" and ELECTRICITY in asset.draws():
                total = total - operation.reports[Place("assets", member, name), f"{ELECTRICITY}_kw", ""]
    return total * kvar_per_kw
