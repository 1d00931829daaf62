"""Child processes that never outlive their parent, even one that is killed outright."""

import contextlib
import gc
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Callable
from typing import Any

# Parallel work is done by processes; library threads on top of them only get in each other's way.
ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", "MKL_NUM_THREADS": "1"}


def collect_seldom() -> None:
    """Call first in a program. The collector would search the libraries' objects again and again while they load."""
    gc.set_threshold(50_000, 10, 10)


def start_tethered(module: str, *arguments: str, **options: Any) -> subprocess.Popen[bytes]:
    """Run a Python module that calls `when_tether_breaks`. `options` go to `Popen`.

    The tether is the child's standard input: the system closes it however this process ends. The child leads a
    process group of its own, so that Ctrl-C reaches only the parent, which then stops its children in order.
    """
    # A child that is ended in mid-solve leaves semaphores, which the tracker removes; that is no news to a user.
    quiet = "-Wignore::UserWarning:multiprocessing.resource_tracker"
    command = [sys.executable, "-P", quiet, "-m", module, *arguments]
    return subprocess.Popen(command, stdin=subprocess.PIPE, start_new_session=True, **options)


def when_tether_breaks(action: Callable[[], object]) -> None:
    """In a child of `start_tethered`: call `action`, on a thread of its own, once the parent is gone."""

    def watch() -> None:
        while os.read(0, 1024):
            pass
        action()

    threading.Thread(target=watch, name="parent watch", daemon=True).start()


def stop_tethered(process: subprocess.Popen[bytes], patience_seconds: float) -> None:
    """End a child of `start_tethered` with its process group: by SIGTERM, and by force if that takes too long."""
    try:
        if process.returncode is None:
            _signal_group(process, signal.SIGTERM)
            process.wait(patience_seconds)
    except subprocess.TimeoutExpired:
        pass
    finally:
        if process.stdin and not process.stdin.closed:
            # Also where the child has ended: what it started may not have.
            _signal_group(process, signal.SIGKILL)
            process.wait()
            process.stdin.close()


def _signal_group(process: subprocess.Popen[bytes], number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(process.pid, number)
