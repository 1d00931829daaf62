"""A function for each kind of study. It waits for the result, and an interrupt cancels the run."""

import inspect
from collections.abc import Callable, Mapping
from typing import TypeAlias, TypeVar, Unpack, get_type_hints

from hubloop.api.community import Community
from hubloop.api.hub import Hub
from hubloop.api.result import Result
from hubloop.errors import InputError
from hubloop.results import Progress
from hubloop.studies import options as kinds

_Where: TypeAlias = Hub | None
_Watcher: TypeAlias = Callable[[Progress], object] | None
_Function = TypeVar("_Function", bound=Callable[..., Result])


def _with_options(function: _Function) -> _Function:
    """Puts the kind's options where `help` and a notebook's completion look for them."""
    kind, signature = function.__name__, inspect.signature(function)
    options, hints = kinds.options_of(kind), get_type_hints(kinds.KINDS[kind])
    parameters = list(signature.parameters.values())[:-1]
    lines = [
        "hub: Where it runs. Default: on a hub for this call alone.",
        "on_progress: Is called with each `Progress`.",
    ]
    for name, option in options.items():
        default = inspect.Parameter.empty if option.required else False if option.form == "switch" else option.default
        parameters.append(
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=hints[name])
        )
        lines.append(f"{name}: {option.help}{' One, or a list.' * option.repeated}")
    function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    function.__doc__ = "\n".join([kinds.purpose_of(kind), "", *lines])
    return function


def _answer(
    kind: str, community: Community, hub: _Where, on_progress: _Watcher, options: Mapping[str, object]
) -> Result:
    if isinstance(hub, Hub):
        return hub._answer(kind, community, options, on_progress)
    if hub is not None:
        raise InputError(f"`hub` takes a Hub, as in hub=hubloop.Hub({str(hub)!r}).")
    with Hub() as own:
        return own._answer(kind, community, options, on_progress)


@_with_options
def design(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.DesignOptions]
) -> Result:
    return _answer("design", community, hub, on_progress, options)


@_with_options
def dispatch(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.DispatchOptions]
) -> Result:
    return _answer("dispatch", community, hub, on_progress, options)


@_with_options
def simulate(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.SimulateOptions]
) -> Result:
    return _answer("simulate", community, hub, on_progress, options)


@_with_options
def forecast(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.ForecastOptions]
) -> Result:
    return _answer("forecast", community, hub, on_progress, options)


@_with_options
def cluster(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.ClusterOptions]
) -> Result:
    return _answer("cluster", community, hub, on_progress, options)


@_with_options
def pathway(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.PathwayOptions]
) -> Result:
    return _answer("pathway", community, hub, on_progress, options)


@_with_options
def risk(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.RiskOptions]
) -> Result:
    return _answer("risk", community, hub, on_progress, options)


@_with_options
def powerflow(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.PowerflowOptions]
) -> Result:
    return _answer("powerflow", community, hub, on_progress, options)


@_with_options
def screen(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.ScreenOptions]
) -> Result:
    return _answer("screen", community, hub, on_progress, options)


@_with_options
def chargers(
    community: Community, *, hub: _Where = None, on_progress: _Watcher = None, **options: Unpack[kinds.ChargersOptions]
) -> Result:
    return _answer("chargers", community, hub, on_progress, options)
