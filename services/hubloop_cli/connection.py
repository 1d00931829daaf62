"""The hub that a command talks to: a running one, or one that is hosted for this command alone."""

import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from hubloop.transport.runs import HubClient
from hubloop.transport.service import Settings, running
from hubloop_cli.launcher import launch


def local_state() -> Path:
    """The state folder that holds the history of runs made without `--hub`."""
    if chosen := os.environ.get("HUBLOOP_STATE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "hubloop"


@contextmanager
def connect(
    hub: str | None, services: Sequence[str] = (), *, processes: Sequence[str] = (), broker: bool = False
) -> Iterator[HubClient]:
    """A client of `hub`. Without one, the operator and `services` run in this process, and `processes` beside it.

    Only the operator's history is kept. The other services and the broker get a state folder that goes with them.
    """
    with ExitStack() as stack:
        if hub is None:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hubloop-")))
            # These start first, so that their workers warm up while the operator and the community load.
            others = stack.enter_context(launch([*services, *processes], scratch, broker=broker, in_process=services))
            settings = Settings(
                "operator", _writable(local_state()) or scratch, peers=others.addresses, broker=others.broker
            )
            hub = stack.enter_context(running(settings)).address
        yield stack.enter_context(closing(HubClient(hub)))


def _writable(state: Path) -> Path | None:
    try:
        state.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=state).close()
    except OSError as error:
        print(f"No history of runs is kept, since {state} cannot be written: {error.strerror}.", file=sys.stderr)
        return None
    return state
