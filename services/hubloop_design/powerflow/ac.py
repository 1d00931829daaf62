"""The balanced AC power flow of many steps, by power-grid-model."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any

import numpy as np
from power_grid_model import CalculationMethod, ComponentType, DatasetType, PowerGridModel, initialize_array

from hubloop.arrays import Flags, Floats
from hubloop.community.network import Branch, Grid, Line, Transformer
from hubloop.errors import InputError

_STEPS_AT_ONCE = 2000
# In VA. So large that the connection holds its voltage.
_SHORT_CIRCUIT_POWER = 1e20
_OUTPUT: Any = {
    ComponentType.node: ["u_pu"],
    ComponentType.generic_branch: ["p_from", "p_to", "i_from", "i_to"],
    ComponentType.source: ["p", "q"],
}


@dataclass(frozen=True, eq=False)
class Flow:
    """A row for each step, and a column for each bus or branch in the network's order. NaN without a solution."""

    voltage_pu: Floats
    flow_kw: Floats
    """At the end where it is larger; positive from `from` to `to`."""
    current_share: Floats
    """Of the rated current; 0 where there is none."""
    losses_kw: Floats
    import_kw: Floats
    import_kvar: Floats

    @property
    def solved(self) -> Flags:
        return np.isfinite(self.import_kw)


class AcNetwork:
    """Lines and transformers are π sections, and members take constant power."""

    def __init__(self, grid: Grid) -> None:
        self.grid, self.buses, self.branches = grid, list(grid.buses), grid.branches()
        if not self.branches:
            raise InputError("network: the AC power flow needs a line or a transformer.")
        for branch in self.branches:
            if not branch.impedance:
                raise InputError(
                    f"network.lines.{branch.name}: the AC power flow needs its `resistance_ohm` and `reactance_ohm`."
                )
        self.rated_a = np.array([self._rated_a(branch) for branch in self.branches]).T
        """At the `from` ends and at the `to` ends."""
        index, ids = {bus: number for number, bus in enumerate(self.buses)}, [0]

        def part(kind: ComponentType, count: int, **values: Any) -> tuple[ComponentType, Any]:
            array = initialize_array(DatasetType.input, kind, count)
            for name, value in (values | {"id": ids[0] + np.arange(count)}).items():
                array[name] = value
            ids[0] += count
            return kind, array

        ohms = np.array([1000 * grid.voltage_at(branch.joint.receiver) ** 2 for branch in self.branches])
        series = np.array([branch.impedance for branch in self.branches]) * ohms
        shunt = np.array([branch.shunt for branch in self.branches]) / ohms
        everywhere = np.arange(len(index))
        parts = [
            part(ComponentType.node, len(index), u_rated=[1000 * grid.voltage_at(bus) for bus in index]),
            part(
                ComponentType.generic_branch,
                len(self.branches),
                from_node=[index[branch.joint.sender] for branch in self.branches],
                to_node=[index[branch.joint.receiver] for branch in self.branches],
                from_status=1,
                to_status=1,
                r1=series.real,
                x1=series.imag,
                g1=shunt.real,
                b1=shunt.imag,
                k=[1 / branch.ratio for branch in self.branches],
                theta=0.0,
            ),
            part(ComponentType.sym_load, len(index), node=everywhere, status=1, type=0, p_specified=0, q_specified=0),
            part(
                ComponentType.source,
                1,
                node=index[grid.root],
                status=1,
                u_ref=grid.connection_voltage,
                sk=_SHORT_CIRCUIT_POWER,
            ),
        ]
        self._model: Any = PowerGridModel(dict(parts))

    def flow(self, kw: Floats, kvar: Floats, on_done: Callable[[float], None] | None = None) -> Flow:
        """For what is taken in each step at each bus."""
        found = []
        for first in range(0, len(kw), _STEPS_AT_ONCE):
            if on_done:
                on_done(first / len(kw))
            found.append(self._solve(kw[first : first + _STEPS_AT_ONCE], kvar[first : first + _STEPS_AT_ONCE]))
        return Flow(*(np.concatenate([getattr(one, field.name) for one in found]) for field in fields(Flow)))

    def _solve(self, kw: Floats, kvar: Floats) -> Flow:
        loads = {"p_specified": np.ascontiguousarray(1000.0 * kw), "q_specified": np.ascontiguousarray(1000.0 * kvar)}
        output = self._model.calculate_power_flow(
            calculation_method=CalculationMethod.newton_raphson,
            max_iterations=30,
            update_data={ComponentType.sym_load: loads},
            output_component_types=_OUTPUT,
            continue_on_batch_error=True,
        )
        if (error := self._model.batch_error) is not None:
            for columns in output.values():
                for values in columns.values():
                    values[error.failed_scenarios] = np.nan
        branch, source = output[ComponentType.generic_branch], output[ComponentType.source]
        sent, received = branch["p_from"] / 1000, -branch["p_to"] / 1000
        return Flow(
            voltage_pu=output[ComponentType.node]["u_pu"],
            flow_kw=np.where(np.abs(sent) >= np.abs(received), sent, received),
            current_share=np.maximum(branch["i_from"] / self.rated_a[0], branch["i_to"] / self.rated_a[1]),
            losses_kw=sent - received,
            import_kw=source["p"][:, 0] / 1000,
            import_kvar=source["q"][:, 0] / 1000,
        )

    def _rated_a(self, branch: Branch) -> list[float]:
        joint = branch.joint
        if isinstance(joint, Transformer):
            return [joint.rating_kva / (3**0.5 * self.grid.voltage_at(bus)) for bus in (joint.sender, joint.receiver)]
        assert isinstance(joint, Line)
        return [joint.max_current_a or np.inf] * 2
