"""A hub for a Python program that names none: `python -m hubloop_cli.hosting SERVICES PROCESSES`.

It writes one line of JSON, with the operator's address or a failure, and runs until its parent is done or gone.
"""

import json
import logging
import signal
import sys
import threading

from hubloop.errors import HubloopError
from hubloop.processes import when_tether_breaks
from hubloop.transport.failures import as_hubloop_error
from hubloop_cli.connection import connect


def host(services: list[str], processes: list[str]) -> None:
    done = threading.Event()
    signal.signal(signal.SIGTERM, lambda *_: done.set())
    when_tether_breaks(done.set)
    # The services report their failures through the run.
    logging.lastResort = logging.NullHandler()
    try:
        with connect(None, services, processes=processes, broker=bool(processes)) as client:
            print(json.dumps({"address": client.address}), flush=True)
            done.wait()
    except Exception as error:
        failure = HubloopError(error) if isinstance(error, OSError) else as_hubloop_error(error)
        if not done.is_set():
            print(json.dumps({"message": str(failure), "exit_code": failure.exit_code}), flush=True)


if __name__ == "__main__":
    host(*(names.split() for names in sys.argv[1:]))
