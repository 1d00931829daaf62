"""Which operators still live. Several share one history when commands run side by side without a hub."""

import uuid
from pathlib import Path

from filelock import FileLock, Timeout


class Owner:
    """This operator's claim on its runs: a file lock, which the system releases however the process ends."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(exist_ok=True)
        self._folder = folder
        self.id = uuid.uuid4().hex
        self._lock = FileLock(folder / self.id, thread_local=False)
        self._lock.acquire()

    def lives(self, owner: str) -> bool:
        if owner == self.id:
            return True
        try:
            with FileLock(self._folder / owner, blocking=False):
                (self._folder / owner).unlink(missing_ok=True)
        except Timeout:
            return True
        return False

    def close(self) -> None:
        self._lock.release()
        (self._folder / self.id).unlink(missing_ok=True)
