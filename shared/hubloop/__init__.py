"""Plan and run an energy community.

    community = hubloop.load("community.yaml")
    design = hubloop.design(community, typical_days=12)
    hubloop.dispatch(community, day="2026-01-05", design=design).tables["schedule"]

The names in `__all__` are the Python API. All else in this package is private, and may change with any release.
"""

import importlib
from typing import TYPE_CHECKING

from hubloop.errors import HubloopError, HubUnreachableError, InfeasibleError, InputError, OutOfTimeError

if TYPE_CHECKING:
    from hubloop.api.community import Community, load
    from hubloop.api.hub import Hub
    from hubloop.api.result import Result
    from hubloop.api.run import Run
    from hubloop.api.studies import (
        chargers,
        cluster,
        design,
        dispatch,
        forecast,
        pathway,
        powerflow,
        risk,
        screen,
        simulate,
    )
    from hubloop.results import Progress
    from hubloop.transport.failures import CancelledError

__all__ = [
    "CancelledError",
    "Community",
    "Hub",
    "HubUnreachableError",
    "HubloopError",
    "InfeasibleError",
    "InputError",
    "OutOfTimeError",
    "Progress",
    "Result",
    "Run",
    "chargers",
    "cluster",
    "design",
    "dispatch",
    "forecast",
    "load",
    "pathway",
    "powerflow",
    "risk",
    "screen",
    "simulate",
]

# Every program imports this package, the device agent too, so a name's module loads only when it is first used.
_MODULES = {
    "CancelledError": "transport.failures",
    "Community": "api.community",
    "Hub": "api.hub",
    "Progress": "results",
    "Result": "api.result",
    "Run": "api.run",
    "load": "api.community",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in __all__:
            raise AttributeError(f"module 'hubloop' has no attribute '{name}'")
        return getattr(importlib.import_module(f"hubloop.{_MODULES.get(name, 'api.studies')}"), name)

    def __dir__() -> list[str]:
        return list(__all__)
