"""Tighter limits for the linear model, where its operation breaks one in the AC flow."""

from dataclasses import replace

import numpy as np

from hubloop.arrays import Floats
from hubloop.community.faults import FieldPath
from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.model.sizes import Place
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop.series.series import Series
from hubloop_design.powerflow.checking import TOLERANCE, Check
from hubloop_design.scaling import with_values

# Aiming a little inside each limit ends the rounds, which would else only come ever closer to it.
_VOLTAGE_MARGIN_PU, _LOADING_MARGIN = 1e-4, 1e-3


class Tightening:
    """Bounds for each step, by the path of the field that they replace. They only ever get tighter."""

    def __init__(self, inputs: Inputs, timeline: Timeline) -> None:
        self._inputs, self._timeline = inputs, timeline
        self.bounds: dict[FieldPath, Floats] = {}

    def inputs(self) -> Inputs:
        names = {path: ".".join(path) for path in self.bounds}
        start, step = self._timeline.axis[0], self._timeline.step_seconds
        series = {names[path]: Series(start, step, values) for path, values in self.bounds.items()}
        changed = with_values(self._inputs, {path: SeriesUse(series=name) for path, name in names.items()})
        return replace(changed, series={**changed.series, **series})

    def tighten(self, found: Check, quantities: Quantities) -> bool:
        """Whether any bound moved."""
        before, network = dict(self.bounds), found.network
        path: FieldPath
        for column in _broken(found.excess["overload"]):
            branch = network.branches[column]
            path = "network", branch.section, branch.name, "limit"
            flow = np.abs(quantities[Place("lines", "", branch.name), "flow_kw", ""])
            written = np.where(np.isfinite(own := found.limits.flow_kw[:, column]), own, branch.rated_kw)
            wanted = flow * (1 - _LOADING_MARGIN) / np.maximum(found.loading[:, column], 1.0)
            self.bounds[path] = _lowered(
                self.bounds.get(path, written), flow, wanted, found.excess["overload"][:, column]
            )
        for kind, field, sign, limits in (
            ("overvoltage", "max_voltage", 1.0, found.limits.highest_pu),
            ("undervoltage", "min_voltage", -1.0, found.limits.lowest_pu),
        ):
            for column in _broken(found.excess[kind]):
                bus, excess = network.buses[column], found.excess[kind][:, column]
                path = "network", "buses", bus, field
                bound = self.bounds.get(path, limits[:, column])
                # A model that had no voltage for this bus first gets the limit itself.
                if (linear := quantities.get((Place("buses", "", bus), "voltage_pu", ""))) is not None:
                    wanted = sign * linear - excess - _VOLTAGE_MARGIN_PU
                    bound = sign * _lowered(sign * bound, sign * linear, wanted, excess)
                self.bounds[path] = bound
        return any(path not in before or (before[path] != bound).any() for path, bound in self.bounds.items())


def _broken(excess: Floats) -> list[int]:
    columns: list[int] = np.flatnonzero((excess > TOLERANCE).any(axis=0)).tolist()
    return columns


def _lowered(bound: Floats, present: Floats, wanted: Floats, excess: Floats) -> Floats:
    """A step that breaks the limit gets the bound it wants.

    The others lose as much of theirs, but keep room for their present value. Else a store would only move the
    violation to the next step, round after round.
    """
    broken = excess > TOLERANCE
    loss = max(float(np.median((bound - wanted)[broken])), 0.0)
    others = np.where(np.isnan(excess), bound, np.maximum(present, bound - loss))
    lowered: Floats = np.minimum(bound, np.where(broken, wanted, others))
    return lowered
