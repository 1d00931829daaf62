"""The futures that a plan must meet: one forecast, scenarios, or the ends of the demands' intervals."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.demand import Demand
from hubloop.assets.weather_profiles import resolve_weather
from hubloop.community.dispatch_rules import Risk, Robust
from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.model.scenarios import in_scenario
from hubloop.model.timeline import Timeline
from hubloop.series.series import Series
from hubloop.spelling import offer
from hubloop.transport.codec import series_from_message
from hubloop.v1 import dispatch_pb2

Source = Literal["none", "file", "history", "forecast", "robust"]


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    probability: float
    """Its weight in expected values. The ends of an interval have none."""
    inputs: Inputs


@dataclass(frozen=True, eq=False)
class Outlook:
    source: Source
    cases: Sequence[Case]
    risk: Risk = Risk()  # noqa: RUF009

    @classmethod
    def certain(cls, inputs: Inputs) -> "Outlook":
        return cls("none", [Case("", 1.0, inputs)])

    @property
    def probabilities(self) -> Floats:
        return np.array([case.probability for case in self.cases])

    def mean(self, timeline: Timeline) -> Inputs:
        """The community with the expected value of every series."""
        first = self.cases[0].inputs
        if self.source == "robust":
            return first
        series = dict(first.series)
        for name in first.series_in_use():
            if any(case.inputs.series[name] is not series[name] for case in self.cases):
                rows = [case.inputs.series[name].means(timeline.starts, timeline.ends) for case in self.cases]
                series[name] = _on_steps(self.probabilities @ rows, timeline)
        return replace(first, series=series)


def outlook_of(written: Inputs, timeline: Timeline, options: dispatch_pb2.DispatchOptions) -> Outlook:
    """`written` is the community before its weather is resolved."""
    community, inputs = written.community, resolve_weather(written, timeline.axis)
    risk, robust = community.dispatch.risk, community.dispatch.robust
    if options.HasField("risk_weight"):
        if not 0 <= options.risk_weight <= 1:
            raise InputError(f"--risk {options.risk_weight:g}: the weight of the worst outcomes lies from 0 to 1.")
        risk = risk.model_copy(update={"weight": options.risk_weight})
    chosen = options.HasField("scenario_count") or bool(options.scenarios)
    if options.HasField("robust_budget"):
        if not options.robust_budget >= 0:
            raise InputError(f"--robust {options.robust_budget:g}: the budget must be 0 or more.")
        if options.scenario_count or options.scenarios or options.risk_weight:
            raise InputError("--robust plans for intervals, and goes with neither --scenarios nor --risk.")
        return _intervals(inputs, timeline, (robust or Robust()).model_copy(update={"budget": options.robust_budget}))
    if options.scenarios:
        forecast = options.scenario_source == dispatch_pb2.SCENARIO_SOURCE_FORECAST
        return Outlook("forecast" if forecast else "history", _given(inputs, options.scenarios), risk)
    if options.scenario_count:
        raise InputError("The request asks for scenarios and holds none. Send it to the operator, which makes them.")
    if not chosen and community.scenarios:
        if robust:
            raise InputError(
                "The file has both `scenarios` and `dispatch.robust`, and a plan follows one of them. "
                "Remove `dispatch.robust`, or choose it with --robust BUDGET."
            )
        total = sum(scenario.probability for scenario in community.scenarios.values())
        cases = [
            Case(
                name, one.probability / total, resolve_weather(in_scenario(written, name, timeline.axis), timeline.axis)
            )
            for name, one in community.scenarios.items()
        ]
        return Outlook("file", cases, risk)
    if options.risk_weight:
        raise InputError("--risk needs scenarios: give --scenarios K, or a `scenarios` section.")
    return _intervals(inputs, timeline, robust) if robust and not chosen else Outlook.certain(inputs)


def _given(inputs: Inputs, scenarios: Sequence[dispatch_pb2.Scenario]) -> list[Case]:
    total = sum(scenario.probability for scenario in scenarios)
    if not all(one.probability > 0 for one in scenarios) or not math.isclose(total, 1, abs_tol=1e-3):
        raise InputError(f"The scenarios' probabilities must be above 0 and add up to 1; they add up to {total:g}.")
    if len({scenario.name for scenario in scenarios} - {""}) < len(scenarios):
        raise InputError("Every scenario needs a name of its own.")
    cases = []
    for scenario in scenarios:
        for name in set(scenario.series) - inputs.series.keys():
            raise InputError(
                f"Scenario '{scenario.name}': there is no series '{name}'.{offer(name, list(inputs.series))}"
            )
        series = {name: series_from_message(message, name) for name, message in scenario.series.items()}
        cases.append(
            Case(scenario.name, scenario.probability / total, replace(inputs, series={**inputs.series, **series}))
        )
    return cases


def _intervals(inputs: Inputs, timeline: Timeline, robust: Robust) -> Outlook:
    """In each step and carrier, the Γ demands with the widest intervals are all at the top, or all at the bottom."""
    loads: dict[str, dict[tuple[str, str], tuple[Floats, float]]] = {}
    for member, name, asset in inputs.community.assets():
        if isinstance(asset, Demand) and asset.power is not None:
            load = inputs.values(asset.power, timeline.starts, timeline.ends)
            if spread := robust.spread if asset.spread is None else asset.spread:
                loads.setdefault(asset.carrier, {})[member, name] = load, spread
    if not loads:
        raise InputError("A robust plan needs intervals: give `dispatch.robust.spread`, or a demand its `spread`.")
    ends: dict[tuple[str, str], tuple[Floats, Floats]] = {}
    for demands in loads.values():
        widths = np.array([load * spread for load, spread in demands.values()])
        places = np.argsort(np.argsort(-widths, axis=0, kind="stable"), axis=0)
        widths *= np.clip((np.inf if robust.budget is None else robust.budget) - places, 0, 1)
        ends |= {
            key: (load + width, load - width) for (key, (load, _)), width in zip(demands.items(), widths, strict=True)
        }
    high, low = (_with_loads(inputs, timeline, {key: both[side] for key, both in ends.items()}) for side in (0, 1))
    return Outlook("robust", [Case("expected", 1.0, inputs), Case("high", 0.0, high), Case("low", 0.0, low)])


def _with_loads(inputs: Inputs, timeline: Timeline, loads: dict[tuple[str, str], Floats]) -> Inputs:
    members, series = dict(inputs.community.members), dict(inputs.series)
    for (member, name), load in loads.items():
        series[key := f"members.{member}.assets.{name}.power"] = _on_steps(load, timeline)
        asset = members[member].assets[name].model_copy(update={"power": SeriesUse(series=key)})
        members[member] = members[member].model_copy(update={"assets": members[member].assets | {name: asset}})
    return replace(inputs, community=inputs.community.model_copy(update={"members": members}), series=series)


def _on_steps(values: Floats, timeline: Timeline) -> Series:
    return Series(int(timeline.starts[0]), timeline.step_seconds, values)
