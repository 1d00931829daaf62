"""The inside of a worker process: import a module of studies, then answer one study after another."""

import importlib
import os
import signal
import sys
import threading
import traceback
from multiprocessing.connection import Connection

from hubloop.errors import HubloopError
from hubloop.processes import collect_seldom, when_tether_breaks
from hubloop.transport.failures import as_hubloop_error


def serve(module: str, connection: Connection) -> None:
    from hubloop.results import Progress
    from hubloop.transport.codec import progress_to_message
    from hubloop.v1 import study_pb2

    sending = threading.Lock()

    def send(kind: str, content: object) -> None:
        with sending:
            connection.send((kind, content))

    def on_progress(progress: Progress) -> None:
        send("progress", progress_to_message(progress).SerializeToString())

    try:
        # A module whose heavy imports are lazy may offer `warm_up()`, to do them before the first study comes.
        getattr(importlib.import_module(module), "warm_up", lambda: None)()
        # And `meanwhile()`, for what is worth doing only if no study is waiting by then.
        if not connection.poll():
            getattr(sys.modules[module], "meanwhile", lambda: None)()
    except Exception:
        # The first study meets the same fault, and has someone to tell.
        sys.modules.pop(module, None)
    while True:
        request = connection.recv_bytes()
        try:
            result = importlib.import_module(module).answer(study_pb2.Study.FromString(request), on_progress)
            send("result", result.SerializeToString())
            del result
        except Exception as error:
            failure = as_hubloop_error(error)
            kind = "failure" if isinstance(error, HubloopError) else "crash"
            send(kind, (failure.exit_code, str(failure), traceback.format_exc()))


def _end_group() -> None:
    """End this process and all that it started."""
    os.killpg(os.getpid(), signal.SIGTERM)


if __name__ == "__main__":
    collect_seldom()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    when_tether_breaks(_end_group)
    try:
        serve(sys.argv[1], Connection(int(sys.argv[2])))
    except (EOFError, ConnectionError):
        _end_group()
