"""A design as its summary, its tables, and the sizes that later runs build on."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from hubloop.assets.store import Store
from hubloop.community.inputs import Inputs
from hubloop.model.sizes import Place, sized_parts
from hubloop.model.tables import Quantities, tables_of
from hubloop.model.timeline import Timeline
from hubloop.results import Result
from hubloop.series.series import Series
from hubloop.times import local_text, utc_text
from hubloop.transport.codec import result_to_message, series_to_message
from hubloop.v1 import inputs_pb2, study_pb2
from hubloop_design.appraisal import appraisal, cost_breakdown, cost_by_part
from hubloop_design.flows import energy_flows
from hubloop_design.goal import Optimum
from hubloop_design.lifecycle import wear_notes
from hubloop_design.ruled import Ruled, under_rules
from hubloop_design.summary_tables import summary_tables
from hubloop_design.typical import TypicalOptimum
from hubloop_design.year import Year

# A store is seasonal if it is filled less often than this in a year.
_SEASONAL_CYCLES = 26


@dataclass(frozen=True, eq=False)
class Designed:
    inputs: Inputs
    timeline: Timeline
    wanted_gap: float
    optimum: Optimum
    year: Optimum
    """The operation on the whole time axis: the optimum's own, or its replay."""
    quantities: Quantities
    """Of `year`."""
    front: Sequence[Optimum]
    wanted_points: int

    @classmethod
    def of(
        cls, inputs: Inputs, timeline: Timeline, gap: float, points: Sequence[Optimum], picked: int, wanted_points: int
    ) -> Self:
        optimum = points[picked]
        year = optimum.replay if isinstance(optimum, TypicalOptimum) and optimum.replay else optimum
        return cls(inputs, timeline, gap, optimum, year, year.quantities(), points, wanted_points)

    @property
    def sizes(self) -> dict[Place, float]:
        """Of all that has a size, in total."""
        return _all_sizes(self.inputs, self.optimum)

    @cached_property
    def operated(self) -> Year:
        year = self.year
        unserved = max(year.lost_kwh, 0.0) + float(year.failing_kw @ self.timeline.weights)
        return Year(self.inputs, self.timeline, self.sizes, self.quantities, year.costs, year.demand_kwh, unserved)


def message_of(
    found: Designed, variants: Mapping[str, Designed | str], rules: bool, samples: Result | None = None
) -> study_pb2.Result:
    """A variant that has no design comes as the reason."""
    timeline, summary = found.timeline, summary_of(found)
    summary |= {
        "start": utc_text(timeline.axis[0]),
        "steps": timeline.steps,
        "step_minutes": timeline.step_seconds / 60,
    }
    if found.wanted_points:
        summary["pareto"] = [_figures(found, point) for point in found.front]
        summary["picked"] = found.front.index(found.optimum)
    if variants:
        summary["variants"] = {
            name: {"status": "failed", "reason": one} if isinstance(one, str) else summary_of(one)
            for name, one in variants.items()
        }
    tables = tables_of(found.quantities, timeline.starts)
    if rules:
        ruled = under_rules(found.operated)
        summary["rules"] = _rules(ruled)
        summary["notes"] += ruled.notes
        tables |= {f"rules_{name}": one for name, one in tables_of(ruled.year.quantities, timeline.starts).items()}
    if samples:
        summary |= {**samples.summary, "notes": summary["notes"] + samples.summary["notes"]}
        tables |= samples.tables
    message = result_to_message(Result(summary, tables | summary_tables(summary)))
    message.design.CopyFrom(_design(found))
    return message


def summary_of(found: Designed) -> dict[str, Any]:
    operated, costs = found.operated, found.optimum.costs
    return (
        _figures(found, found.optimum)
        | cost_breakdown(operated, costs)
        | appraisal(operated)
        | {"flows": [asdict(flow) for flow in energy_flows(operated)]}
        | {"notes": _notes(found) + wear_notes(operated)}
    )


def _rules(ruled: Ruled) -> dict[str, Any]:
    year = ruled.year
    return {
        "annual_cost": sum(year.costs.values(), 0.0),
        "annual_co2": ruled.co2,
        "unserved_kwh": year.unserved_kwh,
        "spilled_kwh": ruled.spilled_kwh,
        "stored_change_kwh": ruled.stored_change_kwh,
        "cost_by_part": cost_by_part(year.costs),
        **appraisal(year),
        "notes": ruled.notes,
    }


def _figures(found: Designed, optimum: Optimum) -> dict[str, Any]:
    sizes: dict[str, Any] = {"assets": {}, "links": {}, "supplies": {}}
    for place, size in _all_sizes(found.inputs, optimum).items():
        (sizes["assets"].setdefault(place.member, {}) if place.member else sizes[place.section])[place.name] = size
    served = optimum.demand_kwh - optimum.lost_kwh
    figures = {
        "status": "optimal" if optimum.gap <= max(found.wanted_gap, 1e-6) else "feasible",
        "gap": optimum.gap,
        "annual_cost": optimum.cost,
        "annual_co2": optimum.co2,
        "lcoe": optimum.cost / served if served > 1e-9 else None,
        "demand_kwh": optimum.demand_kwh,
        "unserved_kwh": max(optimum.lost_kwh, 0.0),
        "sizes": sizes["assets"],
        "links": sizes["links"],
        "connections": sizes["supplies"],
    }
    if isinstance(optimum, TypicalOptimum) and (replay := optimum.replay):
        unserved = max(replay.lost_kwh, 0.0) + float(replay.failing_kw @ found.timeline.weights)
        figures |= {
            "periods": optimum.periods,
            "added_periods": [utc_text(start) for start in optimum.added],
            "replay": {"annual_cost": replay.cost, "annual_co2": replay.co2, "unserved_kwh": unserved},
        }
        if replay.fails:
            figures["status"] = "feasible"
    return figures


def _all_sizes(inputs: Inputs, optimum: Optimum) -> dict[Place, float]:
    return {place: optimum.sizes.get(place, part.existing) for place, part in sized_parts(inputs.community)}


def _notes(found: Designed) -> list[str]:
    notes, year, timeline = [], found.year, found.timeline
    if timeline.scale > 1.1:
        days = (timeline.axis[1] - timeline.axis[0]) / 86400
        notes.append(f"The time axis of {days:.3g} day{'s' * (days != 1)} stands for a whole year here.")
    if found.optimum.gap > max(found.wanted_gap, 1e-6):
        notes.append(
            f"The design is proven to be within {found.optimum.gap:.2%} of the best, not {found.wanted_gap:.2%}."
        )
    if year.fails:
        first = local_text(timeline.starts[np.flatnonzero(year.failing_kw)[0]], timeline.timezone)
        notes.append(f"These sizes fail on the real time axis, first at {first}. Design without --typical-days.")
    notes += [
        f"On the real time axis these sizes miss {field} by {amount:,.0f} a year. "
        "Design without --typical-days to keep it."
        for field, amount in year.overruns.items()
    ]
    if len(found.front) < found.wanted_points:
        notes.append(f"The front has {len(found.front)} of {found.wanted_points} points: no cleaner design was found.")
    return notes


def _design(found: Designed) -> inputs_pb2.Design:
    design, timeline, parts = inputs_pb2.Design(), found.timeline, dict(sized_parts(found.inputs.community))
    for place, size in found.sizes.items():
        entry = design.sizes.add(section=place.section, member=place.member, name=place.name, size=size)
        level = found.quantities.get((place, "level_kwh", ""))
        if isinstance(parts[place], Store) and level is not None and (swing := np.ptp(level)) > 1e-6:
            filled = np.maximum(level - np.roll(level, 1), 0.0).sum() * timeline.scale
            if filled < _SEASONAL_CYCLES * swing:
                at_stamps = Series(timeline.axis[0], timeline.step_seconds, np.append(level[-1], level), "kWh")
                entry.level.CopyFrom(series_to_message(at_stamps))
    return design
