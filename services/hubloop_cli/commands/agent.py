"""`hubloop agent`."""

from pathlib import Path
from typing import Annotated

import typer


def command(file: Annotated[Path, typer.Argument(metavar="FILE", help="The agent file.")]) -> None:
    """Run one member's device agent, a Sparkplug B edge node, until Ctrl-C."""
    from contextlib import closing, suppress

    from hubloop.logs import TextLines, start_logging
    from hubloop_cli.agent_file import Wiring, read_agent_file, start_agent
    from hubloop_cli.main import printable

    settings = read_agent_file(file)
    start_logging(TextLines())
    with suppress(KeyboardInterrupt), closing(start_agent(settings)) as agent:
        kind = "Modbus" if isinstance(settings.devices, Wiring) else "simulated"
        print(printable(f"The {kind} devices of '{settings.member}' report to {settings.broker}."))
        print(printable(f"Outbox: {settings.outbox}, with {len(agent.outbox or ()):,} reports waiting."), flush=True)
        while True:
            agent.step()
