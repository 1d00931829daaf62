"""From a study's options to its request, and to what a hub needs to answer it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any, TypeAlias

from hubloop.errors import InputError
from hubloop.studies.earlier import read_design, read_final_state, read_front, read_schedule
from hubloop.studies.options import flag_of
from hubloop.studies.values import checked, cycle_seconds, iso_date, seconds, step_seconds
from hubloop.v1 import (
    chargers_pb2,
    cluster_pb2,
    design_pb2,
    dispatch_pb2,
    forecast_pb2,
    pathway_pb2,
    powerflow_pb2,
    risk_pb2,
    screen_pb2,
    simulate_pb2,
    study_pb2,
)

if TYPE_CHECKING:
    from hubloop.community.inputs import Inputs

_Values: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Needs:
    """What a hub must run beside its operator. Those in `processes` each want one of their own, and a broker."""

    services: tuple[str, ...] = ()
    processes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class Request:
    study: study_pb2.Study
    """The options, but for those that `complete` adds."""
    needs: Needs
    days: tuple[str, int] | None = None
    """For `load`: a date and a count, where a typical year is laid when no other series sets a time axis."""
    variant: str | None = None
    origin: datetime | None = None
    """Of a forecast. It takes the community's time zone to make an instant of it."""

    def complete(self, inputs: "Inputs") -> "tuple[Inputs, study_pb2.Study]":
        """The inputs that the study is about, which are its variant's if it names one, and its options."""
        from hubloop.community.variants import variant

        inputs = inputs if self.variant is None else variant(inputs, self.variant)
        study = study_pb2.Study()
        study.CopyFrom(self.study)
        if self.origin is not None:
            study.forecast.origin = _instant(self.origin, inputs.community.timezone)
        return inputs, study


def request_of(kind: str, options: Mapping[str, object]) -> Request:
    """Raises InputError for an option that is unknown or wrong, or that does not go with another."""
    values = checked(kind, options)
    message, needs = _BUILDERS[kind](values)
    moment = values.get("at")
    first = moment.date().isoformat() if moment else values.get("day") or values.get("start")
    days = (first, values.get("days", 1)) if first else None
    return Request(study_pb2.Study(**{kind: message}), needs, days, values.get("variant"), moment)


def follows_the_days(inputs: "Inputs") -> bool:
    """Whether they must be loaded again for a request's `days`, since a typical year was laid on a year of its own."""
    return any("since no other series sets a time axis" in note for note in inputs.notes)


def _instant(moment: datetime, zone: str) -> int:
    from hubloop.times import instant, local

    at = instant(moment, zone)
    if moment.tzinfo is None and at > 0 and local(at, zone).replace(tzinfo=None) != moment.replace(microsecond=0):
        raise InputError(f"--at {moment:%Y-%m-%d %H:%M}: the clocks skip that time in {zone}.")
    return at


def _solving(values: _Values) -> dict[str, Any]:
    """The fields that all studies with a solver share."""
    return {
        "day": values["day"] or "",
        "step_seconds": step_seconds(values["step"]),
        "time_limit_seconds": seconds(values["time_limit"], "--time-limit"),
    }


def _sampling(values: _Values) -> dict[str, Any]:
    return {name: values[name] for name in ("samples", "seed", "cost_spread", "input_spread")}


def _typical(values: _Values) -> cluster_pb2.ClusterOptions | None:
    """None where no typical periods are asked for."""
    if values["typical_days"] is None:
        for name in ("cluster_method", "period", "extreme"):
            if values[name]:
                raise InputError(f"{flag_of(name)} needs --typical-days N.")
        return None
    return cluster_pb2.ClusterOptions(
        typical_periods=values["typical_days"],
        period_seconds=step_seconds(values["period"], "--period"),
        method=values["cluster_method"],
        extremes=values["extreme"],
    )


def _cluster(values: _Values) -> tuple[Any, Needs]:
    options = _typical(values)
    assert options is not None
    options.step_seconds = step_seconds(values["step"])
    return options, Needs(("data",))


def _design(values: _Values) -> tuple[Any, Needs]:
    days = (text.partition(":") for text in values["add_days"])
    options = design_pb2.DesignOptions(
        **_solving(values),
        **_sampling(values),
        gap=values["gap"],
        cluster=_typical(values),
        max_co2=values["max_co2"],
        pareto_points=values["pareto"],
        co2_weight=values["co2_weight"],
        rules=values["rules"],
        add_days=[iso_date(day, "--add-days") + colon + scenario for day, colon, scenario in days],
        compare_variants=values["compare"],
        one_piece=values["one_piece"],
    )
    return options, Needs(("design", "data") if values["typical_days"] else ("design",))


def _dispatch(values: _Values) -> tuple[Any, Needs]:
    if values["scenarios_from"] and not values["scenarios"]:
        raise InputError("--scenarios-from needs the number of scenarios, as in --scenarios 20.")
    forecast = values["scenarios_from"] == "forecast"
    options = dispatch_pb2.DispatchOptions(
        **_solving(values),
        gap=values["gap"],
        design=read_design(values["design"]),
        initial=read_final_state(values["after"]),
        pareto_points=values["pareto"],
        scenario_count=values["scenarios"],
        scenario_source=dispatch_pb2.SCENARIO_SOURCE_FORECAST if forecast else dispatch_pb2.SCENARIO_SOURCE_HISTORY,
        risk_weight=values["risk"],
        robust_budget=values["robust"],
        break_even=values["break_even"],
        stress=values["stress"],
    )
    return options, Needs(("dispatch", "forecast" if forecast else "data") if values["scenarios"] else ("dispatch",))


def _forecast(values: _Values) -> tuple[Any, Needs]:
    options = forecast_pb2.ForecastOptions(
        **{name: values[name] for name in ("series", "paths", "feeders", "online", "quick")},
        backtest_days=values["backtest"],
        horizon_seconds=step_seconds(values["horizon"], "--horizon"),
        step_seconds=step_seconds(values["step"]),
        quantiles=values["quantile"],
    )
    return options, Needs(("forecast",))


def _simulate(values: _Values) -> tuple[Any, Needs]:
    options = simulate_pb2.SimulateOptions(
        **{name: values[name] for name in ("start", "days", "compare", "model_error")},
        design=read_design(values["design"]),
        coordination=simulate_pb2.Coordination.Value(f"COORDINATION_{values['coordination'].upper()}"),
        cycle_seconds=cycle_seconds(values["cycle"]),
        pareto_points=values["pareto"],
    )
    return options, Needs(("dispatch",), ("forecast", "gateway", "market", "microhub", "device"))


def _pathway(values: _Values) -> tuple[Any, Needs]:
    whole = values["all_days"] or values["day"]
    if values["typical_days"] and whole:
        raise InputError("--typical-days goes with neither --all-days nor --day.")
    options = pathway_pb2.PathwayOptions(
        **_solving(values),
        **{name: values[name] for name in ("gap", "all_days", "best")},
        cluster=_typical(values),
        front=read_front(values["front"]),
    )
    return options, Needs(("design",) if whole else ("design", "data"))


def _risk(values: _Values) -> tuple[Any, Needs]:
    options = risk_pb2.RiskOptions(**_solving(values), design=read_design(values["design"]), budgets=values["budget"])
    return options, Needs(("design",))


def _powerflow(values: _Values) -> tuple[Any, Needs]:
    options = powerflow_pb2.PowerflowOptions(
        **_solving(values),
        design=read_design(values["design"]),
        resize=values["resize"],
        check_only=values["check_only"],
        schedule=read_schedule(values["schedule"]),
    )
    return options, Needs(("design",))


def _screen(values: _Values) -> tuple[Any, Needs]:
    return screen_pb2.ScreenOptions(**_sampling(values), pick=values["pick"]), Needs(("design",))


def _chargers(values: _Values) -> tuple[Any, Needs]:
    return chargers_pb2.ChargersOptions(step_seconds=step_seconds(values["step"])), Needs(("design",))


_BUILDERS: Mapping[str, Callable[[_Values], tuple[Any, Needs]]] = {
    "cluster": _cluster,
    "design": _design,
    "dispatch": _dispatch,
    "forecast": _forecast,
    "simulate": _simulate,
    "pathway": _pathway,
    "risk": _risk,
    "powerflow": _powerflow,
    "screen": _screen,
    "chargers": _chargers,
}
