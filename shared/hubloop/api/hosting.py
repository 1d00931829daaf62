"""A hub of this program's own. The command line's launcher starts it, in a child that ends with this process."""

import json
import os
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager

from hubloop.errors import HubloopError
from hubloop.processes import start_tethered, stop_tethered
from hubloop.studies.requests import Needs
from hubloop.transport.failures import error_for

_STOP_SECONDS = 60


@contextmanager
def hosted(needs: Needs) -> Iterator[str]:
    """Gives the operator's address."""
    environment = {"GRPC_ENABLE_FORK_SUPPORT": "0", **os.environ}
    names = " ".join(needs.services), " ".join(needs.processes)
    process = start_tethered("hubloop_cli.hosting", *names, stdout=subprocess.PIPE, env=environment)
    assert process.stdout is not None
    with process.stdout:
        try:
            if not (line := process.stdout.readline()):
                raise HubloopError("The hub did not start. Standard error says why.")
            if "address" not in (said := json.loads(line)):
                raise error_for(said["exit_code"], said["message"])
            yield said["address"]
        finally:
            stop_tethered(process, _STOP_SECONDS)
