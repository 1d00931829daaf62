"""What the commands around the live loop share."""

from enum import StrEnum
from typing import Annotated

import typer

from hubloop.studies.values import cycle_seconds as cycle_seconds

DEFAULT_PORT = 7420


class Method(StrEnum):
    ADMM = "admm"
    PROPORTIONAL = "proportional"
    NONE = "none"
    CENTRAL = "central"

    @property
    def message_name(self) -> str:
        return f"COORDINATION_{self.name}"


Coordination = Annotated[Method, typer.Option("--coordination", help="How the members are brought in line.")]
Cycle = Annotated[str, typer.Option("--cycle", metavar="DURATION", help="5min, 10min or 15min.")]
Pareto = Annotated[
    int, typer.Option("--pareto", metavar="N", min=1, max=20, help="Keep N plans of the cost–CO2 front in hand.")
]
