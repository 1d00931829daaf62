"""The options of each kind of study. A name here is a keyword in Python, a flag with dashes, and a field of a form."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from os import PathLike
from typing import Annotated, Any, Literal, Protocol, TypeAlias, TypedDict, get_type_hints, runtime_checkable

Form: TypeAlias = Literal["switch", "integer", "number", "text", "list", "date", "time", "duration", "results"]


@dataclass(frozen=True)
class Option:
    form: Form
    """A `list` is texts between commas, and `results` are those of an earlier run."""
    metavar: str | None
    help: str
    least: float | None = None
    most: float | None = None
    default: str | float | None = None
    choices: tuple[str, ...] = ()
    required: bool = False
    repeated: bool = False
    of_kinds: tuple[str, ...] = ()
    """The studies whose results will do."""


@runtime_checkable
class HasFiles(Protocol):
    """The results of a run, which need not be in a folder."""

    def _file(self, name: str) -> str | None:
        """The text of one of the files that the command line would write."""


def flag_of(name: str) -> str:
    return "--" + name.replace("_", "-")


def _switch(text: str) -> Option:
    return Option("switch", None, text)


_Date: TypeAlias = str | date | None
_Duration: TypeAlias = str | timedelta | None
_Results: TypeAlias = HasFiles | str | PathLike[str] | None
_Texts: TypeAlias = str | Sequence[str] | None
_Numbers: TypeAlias = float | Sequence[float] | None

_TYPICAL = "How many typical periods stand for the time axis."
_TypicalDays = Annotated[int | None, Option("integer", "N", _TYPICAL, 1, 1_000_000)]
_ClusterMethod = Annotated[str | None, Option("text", "NAME", "hierarchical (default), k-means or k-medoids.")]
_Period = Annotated[_Duration, Option("duration", "DURATION", "The length of a typical period. Default: 24h.")]
_Extreme = Annotated[
    _Texts,
    Option(
        "text",
        "max:SERIES",
        "Also keep the period with a series' highest step, or with min:SERIES its lowest mean.",
        repeated=True,
    ),
]
_Step = Annotated[_Duration, Option("duration", "DURATION", "Such as 15min or 1h. Default: the community's step.")]
_Gap = Annotated[float | None, Option("number", "G", "Stop at this proven share above the optimum.", 0)]
_TimeLimit = Annotated[_Duration, Option("duration", "DURATION", "Stop solving after this long, such as 90s.")]
_Variant = Annotated[str | None, Option("text", "NAME", "Use this variant of the community.")]
_Design = Annotated[
    _Results, Option("results", "DIR", "Use the sizes in these `design` results.", of_kinds=("design",))
]
_DayForYear = Annotated[_Date, Option("date", "DATE", "Let this one day stand for the year.")]
_Seed = Annotated[int | None, Option("integer", "S", "Of the samples. Default: 0.", 0, 2**32 - 1)]

COORDINATIONS = ("admm", "proportional", "none", "central")


class ClusterOptions(TypedDict, total=False):
    """Choose typical periods, with their weights and errors."""

    typical_days: Annotated[int, Option("integer", "N", _TYPICAL, 1, 1_000_000, required=True)]
    cluster_method: _ClusterMethod
    period: _Period
    extreme: _Extreme
    step: _Step


class DesignOptions(TypedDict, total=False):
    """Choose the sizes that cost least over a year."""

    typical_days: _TypicalDays
    cluster_method: _ClusterMethod
    period: _Period
    extreme: _Extreme
    add_days: Annotated[
        _Texts, Option("list", "DATES", "DATE or DATE:SCENARIO, between commas: days that the design must serve.")
    ]
    pareto: Annotated[int | None, Option("integer", "N", "Points on the cost–CO2 front.", 2, 100)]
    max_co2: Annotated[float | None, Option("number", "KG", "The most CO2 in a year, in kg.")]
    co2_weight: Annotated[
        float | None,
        Option("number", "W", "CO2 against cost: in the pick from a front (0.5), else in a weighted sum.", 0, 1),
    ]
    variant: _Variant
    compare: Annotated[bool, _switch("Also design every variant, side by side.")]
    rules: Annotated[bool, _switch("Also run the sized system by priority rules.")]
    samples: Annotated[int | None, Option("integer", "N", "Also design N samples of the costs and inputs.", 2, 10_000)]
    seed: _Seed
    cost_spread: Annotated[
        float | None, Option("number", "SHARE", "Of capex and prices, either way. Default: 0.1.", 0, 1)
    ]
    input_spread: Annotated[float | None, Option("number", "SHARE", "Of demands and yields. Default: 0.05.", 0, 1)]
    one_piece: Annotated[bool, _switch("Do not split a long time axis into weeks.")]
    day: _DayForYear
    step: _Step
    gap: _Gap
    time_limit: _TimeLimit


class DispatchOptions(TypedDict, total=False):
    """Make the day-ahead plan, taking the series as the forecast."""

    day: Annotated[_Date, Option("date", "DATE", "The local day to plan. Default: the whole time axis.")]
    design: _Design
    after: Annotated[
        _Results, Option("results", "DIR", "Start where the plan in these results ends.", of_kinds=("dispatch",))
    ]
    pareto: Annotated[int | None, Option("integer", "N", "Rank N plans on the cost–CO2 front.", 1, 1000)]
    scenarios: Annotated[
        int | None, Option("integer", "K", "Plan for K scenarios. 0: none. Default: the file's own.", 0, 1000)
    ]
    scenarios_from: Annotated[
        Literal["history", "forecast"] | None,
        Option("text", None, "Where those K scenarios come from. Default: history.", choices=("history", "forecast")),
    ]
    risk: Annotated[float | None, Option("number", "WEIGHT", "From 0 to 1: how much the worst scenarios count (CVaR).")]
    robust: Annotated[
        float | None,
        Option("number", "BUDGET", "Plan for the worst case of so many demands at their intervals' ends."),
    ]
    break_even: Annotated[bool, _switch("Find the incentive at which shifting load stops paying.")]
    stress: Annotated[bool, _switch("Run every day in the file's scenarios, and list those that fail.")]
    variant: _Variant
    step: _Step
    gap: _Gap
    time_limit: _TimeLimit


class ForecastOptions(TypedDict, total=False):
    """Forecast demand, PV, wind or feeders, or score past forecasts."""

    series: Annotated[
        _Texts, Option("text", "NAME", "A series, or MEMBER.ASSET. Default: all demands and renewables.", repeated=True)
    ]
    at: Annotated[
        str | datetime | date | None,
        Option("time", "TIME", "The origin. Nothing from then on is used. Default: where the data end."),
    ]
    backtest: Annotated[
        int | None, Option("integer", "DAYS", "Score the midnight forecasts of so many last days.", 1, 36_500)
    ]
    horizon: Annotated[_Duration, Option("duration", "DURATION", "At most 7d. Default: 48h, or the day in a backtest.")]
    step: Annotated[_Duration, Option("duration", "DURATION", "Default: the series' own step.")]
    quantile: Annotated[_Numbers, Option("number", "LEVEL", "Such as 0.9. Default: 0.05 to 0.95.", repeated=True)]
    paths: Annotated[int, Option("integer", "N", "Also draw N sample paths.", 0, 1000, default=0)]
    feeders: Annotated[bool, _switch("Forecast the feeders, with alerts for overload and reverse flow.")]
    online: Annotated[bool, _switch("Ask the community's weather and price providers, and forecast from now.")]
    quick: Annotated[bool, _switch("Leave out the boosted trees, which are slow to fit.")]


class SimulateOptions(TypedDict, total=False):
    """Run the live loop against simulated devices. The series are the truth."""

    start: Annotated[str | date, Option("date", "DATE", "The first local day.", required=True)]
    days: Annotated[int, Option("integer", "N", "How many days.", 1, 366, default=1)]
    design: _Design
    coordination: Annotated[
        Literal["admm", "proportional", "none", "central"],
        Option("text", None, "How the members are brought in line.", default="admm", choices=COORDINATIONS),
    ]
    compare: Annotated[bool, _switch("Run the days again without coordination, and report the saving.")]
    cycle: Annotated[str | timedelta, Option("duration", "DURATION", "5min, 10min or 15min.", default="15min")]
    pareto: Annotated[int, Option("integer", "N", "Keep N plans of the cost–CO2 front in hand.", 1, 20, default=1)]
    variant: _Variant
    model_error: Annotated[
        float,
        Option(
            "number",
            "SHARE",
            "Make the devices differ from the file: 0.2 puts each parameter off by 10 to 20%.",
            default=0.0,
        ),
    ]


class PathwayOptions(TypedDict, total=False):
    """Choose which packages to build in which period."""

    best: Annotated[int | None, Option("integer", "N", "How many pathways to give. Default: 3.", 1, 100)]
    front: Annotated[
        _Results,
        Option("results", "DIR", "Take packages from these results of `design --pareto`.", of_kinds=("design",)),
    ]
    typical_days: _TypicalDays
    cluster_method: _ClusterMethod
    period: _Period
    extreme: _Extreme
    all_days: Annotated[bool, _switch("Run each year whole, not on 12 typical days.")]
    variant: _Variant
    day: Annotated[_Date, Option("date", "DATE", "Let this one day stand for each year.")]
    step: _Step
    gap: _Gap
    time_limit: _TimeLimit


class RiskOptions(TypedDict, total=False):
    """Weigh what can fail, in the community and in each variant."""

    design: _Design
    budget: Annotated[_Numbers, Option("number", "GAMMA", "A demand budget, in place of the file's.", 0, repeated=True)]
    variant: _Variant
    day: _DayForYear
    step: _Step
    time_limit: _TimeLimit


class PowerflowOptions(TypedDict, total=False):
    """Check voltages and loading by AC power flow, and find the room for more PV."""

    day: Annotated[_Date, Option("date", "DATE", "Check this day's plan. Default: every step.")]
    design: _Design
    resize: Annotated[bool, _switch("Choose the sizes too, so that the design holds.")]
    schedule: Annotated[
        _Results,
        Option(
            "results",
            "DIR",
            "Check the schedule of these `design` or `dispatch` results.",
            of_kinds=("design", "dispatch"),
        ),
    ]
    check_only: Annotated[bool, _switch("Report violations, and do not solve again.")]
    variant: _Variant
    step: _Step
    time_limit: _TimeLimit


class ScreenOptions(TypedDict, total=False):
    """Choose and size technologies from an island's indicators, and write a community file."""

    pick: Annotated[
        _Texts, Option("list", "SOURCES", "Those of the written file, such as wind,pv. Default: the cheapest.")
    ]
    samples: Annotated[int | None, Option("integer", "N", "Also screen N samples of the costs and inputs.", 2, 10_000)]
    seed: _Seed
    cost_spread: Annotated[float | None, Option("number", "SHARE", "Of each capex, either way. Default: 0.1.", 0, 0.9)]
    input_spread: Annotated[
        float | None, Option("number", "SHARE", "Of each need and resource. Default: 0.05.", 0, 0.9)
    ]
    variant: _Variant


class ChargersOptions(TypedDict, total=False):
    """Count the slow and fast charging points that the vehicles need, and the load that they add."""

    variant: _Variant
    step: _Step


KINDS: Mapping[str, Any] = {
    "design": DesignOptions,
    "dispatch": DispatchOptions,
    "simulate": SimulateOptions,
    "forecast": ForecastOptions,
    "cluster": ClusterOptions,
    "pathway": PathwayOptions,
    "risk": RiskOptions,
    "powerflow": PowerflowOptions,
    "screen": ScreenOptions,
    "chargers": ChargersOptions,
}


def options_of(kind: str) -> dict[str, Option]:
    return {name: hint.__metadata__[0] for name, hint in get_type_hints(KINDS[kind], include_extras=True).items()}


def purpose_of(kind: str) -> str:
    return str(KINDS[kind].__doc__)
