"""How a small load at one bus moves the voltages and the flows everywhere."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from hubloop.arrays import Floats
from hubloop.community.network import Grid


@dataclass(frozen=True, eq=False)
class Impedances:
    """Per unit on a base of 1 kVA, with buses and branches in the network's order."""

    idle_pu: Floats
    """Each bus's voltage without load."""
    matrix: NDArray[np.complex128]
    """The voltage that one bus loses for each unit of current taken at another."""
    shares: Floats
    """By branch and bus: the flow for each kW taken at the bus."""


def impedances_of(grid: Grid) -> Impedances:
    """Every branch must have an impedance."""
    index, branches = {bus: number for number, bus in enumerate(grid.buses)}, grid.branches()
    ends = np.zeros((len(branches), len(index)))
    for row, branch in enumerate(branches):
        ends[row, index[branch.joint.sender]], ends[row, index[branch.joint.receiver]] = branch.ratio, -1.0
    currents = ends / np.array([branch.impedance for branch in branches])[:, None]
    admittance, free = ends.T @ currents, np.arange(len(index)) != index[grid.root]
    matrix = np.zeros((len(index), len(index)), dtype=np.complex128)
    matrix[np.ix_(free, free)] = np.linalg.inv(admittance[np.ix_(free, free)])
    idle = np.abs(~free - matrix @ admittance[:, index[grid.root]]) * grid.connection_voltage
    return Impedances(idle, matrix, -(currents @ matrix).real)
