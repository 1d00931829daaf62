"""`hubloop agent`."""

from pathlib import Path
from typing import Annotated

import typer


def command(file: Annotated[Path, typer.Argument(metavar="FILE", help="The agent file.")]) -> None:
    """Run one member's device agent, a Sparkplug B edge node, until Ctrl-C."""
    from contextlib import closing, suppress

    from hubloop.transport.broker import Broker
    from hubloop_cli.agent_file import read_agent_file, simulated_setup
    from hubloop_cli.main import own_credentials, printable
    from hubloop_device.agent import Agent
    from hubloop_device.simulated.site import Site

    settings = read_agent_file(file)
    broker = Broker(settings.broker, own_credentials())
    setup = simulated_setup(settings)
    with suppress(KeyboardInterrupt), closing(Agent(setup, broker, Site(setup.site))) as agent:
        print(printable(f"The simulated devices of '{settings.member}' report to {settings.broker}."), flush=True)
        while True:
            agent.step()
