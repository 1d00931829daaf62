"""Keeps a hub's processes running, and their logs from filling the disk."""

import os
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

from hubloop.errors import HubloopError
from hubloop_cli.launcher import Hub

SILENT_SECONDS = 120
"""A process that fails its health check for so long is taken to hang."""
CHECK_SECONDS = 5
MOST_LOG_BYTES = 10 * 2**20
_SETTLED_SECONDS = 60
_LONGEST_PAUSE_SECONDS = 30


@dataclass
class _Watched:
    started: float = field(default_factory=time.monotonic)
    answered: float = field(default_factory=time.monotonic)
    checked: float = field(default_factory=time.monotonic)
    pause: float = 0.0
    """Before its next start. It doubles while the process keeps ending soon after a start."""
    due: float | None = None


@contextmanager
def supervising(hub: Hub, tell: Callable[[str], None]) -> Iterator[None]:
    """Within the block, a process that ends or hangs is started again. `tell` hears of it, on another thread."""
    watched, over = {name: _Watched() for name in hub.processes}, threading.Event()

    def watch() -> None:
        while not over.wait(0.1):
            for name, record in watched.items():
                try:
                    _tend(hub, name, record, tell)
                except (OSError, HubloopError) as error:
                    with suppress(OSError):
                        tell(f"Cannot look after the {name} process: {error}")
                    over.wait(CHECK_SECONDS)

    (thread := threading.Thread(target=watch, name="supervisor", daemon=True)).start()
    try:
        yield
    finally:
        over.set()
        thread.join()


def _tend(hub: Hub, name: str, record: _Watched, tell: Callable[[str], None]) -> None:
    now = time.monotonic()
    if record.due is not None:
        if now >= record.due:
            hub.start(name)
            record.due, record.started, record.answered = None, now, now
        return
    ending = hub.ending(name)
    if not ending and now - record.checked > CHECK_SECONDS:
        record.checked = now
        if hub.answers(name):
            record.answered = now
        elif now - record.answered > SILENT_SECONDS:
            ending = f"The {name} process has not answered for {SILENT_SECONDS} s."
        _rotate_log(hub, name)
    if ending:
        hub.stop(name, patience_seconds=1)
        pause = 0.0 if now - record.started > _SETTLED_SECONDS else record.pause
        record.due, record.pause = now + pause, min(2 * pause or 1, _LONGEST_PAUSE_SECONDS)
        tell(f"{ending} Starting it again{f' in {pause:g} s' if pause else ''}.")


def _rotate_log(hub: Hub, name: str) -> None:
    """By copying, since the process keeps its log open."""
    if (path := hub.log_path(name)).exists() and path.stat().st_size > MOST_LOG_BYTES:
        try:
            shutil.copyfile(path, path.with_suffix(".log.1"))
        finally:
            os.truncate(path, 0)
