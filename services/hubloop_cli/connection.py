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
from hubloop_cli.main import own_credentials


def local_state() -> Path:
    """The state folder that holds the history of runs made without `--hub`."""
    if chosen := os.environ.get("HUBLOOP_STATE"):
        return Path(chosen)
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state") / "hubloop"


@contextmanager
def connect(
    hub: str | None,
    services: Sequence[str] = (),
    *,
    processes: Sequence[str] = (),
    broker: bool = False,
    once: Sequence[str] = (),
) -> Iterator[HubClient]:
    """A client of `hub`. Without one, `services` run in this process, and `processes` beside it.

    The operator runs here unless it is among those. Only its history is kept: the others' state goes with them.
    Services named in `once` get a single study, and keep no worker warm after it.
    """
    with ExitStack() as stack:
        credentials = None if hub is None else own_credentials()
        if hub is None:
            scratch = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="hubloop-")))
            # These start first, so that their workers warm up while the operator and the community load.
            history = _writable(local_state()) or scratch
            names = [*services, *processes]
            # In a process of its own, the forecast service is there for a loop, which needs no worker.
            idle_seconds = ({"forecast": 0.0} if "forecast" in processes else {}) | dict.fromkeys(once, 0.1)
            changes: dict[str, dict[str, object]] = {
                name: {"worker_idle_seconds": s} for name, s in idle_seconds.items()
            }
            changes["operator"] = {"state": history}
            started = stack.enter_context(launch(names, scratch, broker=broker, in_process=services, changes=changes))
            settings = Settings("operator", history, peers=started.addresses, broker=started.broker)
            hub = started.addresses.get("operator") or stack.enter_context(running(settings)).address
        yield stack.enter_context(closing(HubClient(hub, credentials)))


def _writable(state: Path) -> Path | None:
    try:
        state.mkdir(mode=0o700, parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=state).close()
    except OSError as error:
        print(f"No history of runs is kept, since {state} cannot be written: {error.strerror}.", file=sys.stderr)
        return None
    return state
