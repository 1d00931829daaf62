"""What a micro-hub keeps of its members across a restart: preferences, appliances' starts and the last plan."""

import logging
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

from google.protobuf.message import DecodeError

from hubloop.errors import InputError
from hubloop.formats import refuse_newer, write_whole
from hubloop.v1 import microhub_pb2

log = logging.getLogger(__name__)

VERSION = 1


class Memories:
    """A file for each member, replaced whole. Without a folder, nothing outlasts the process."""

    def __init__(self, members: Sequence[str], folder: Path | None = None) -> None:
        self._folder, self._lock = folder, threading.RLock()
        self._known = {member: self._read(member) for member in members}

    def of(self, member: str) -> microhub_pb2.MemberMemory:
        """It is never changed in place, so any thread may read it."""
        return self._known[member]

    @contextmanager
    def changing(self, member: str, *, must_keep: bool = False) -> Iterator[microhub_pb2.MemberMemory]:
        """A full disk does not stop control. It fails only a change that `must_keep`."""
        with self._lock:
            memory = microhub_pb2.MemberMemory()
            memory.CopyFrom(self._known[member])
            yield memory
            try:
                self._write(member, memory, must_keep)
            except OSError as error:
                message = f"Cannot keep the state of '{member}' in {self._folder}: {error.strerror}."
                if must_keep:
                    raise InputError(message) from error
                log.warning(message)
            self._known[member] = memory

    def _path(self, member: str) -> Path | None:
        return self._folder and self._folder / f"{quote(member, safe='')}.pb"

    def _write(self, member: str, memory: microhub_pb2.MemberMemory, must_keep: bool) -> None:
        if path := self._path(member):
            path.parent.mkdir(parents=True, exist_ok=True)
            # A plan is made anew after a power cut. Preferences are not, and each write replaces them too.
            write_whole(path, memory.SerializeToString(), durable=must_keep or memory.preferences.ByteSize() > 0)

    def _read(self, member: str) -> microhub_pb2.MemberMemory:
        if not (path := self._path(member)) or not path.exists():
            return microhub_pb2.MemberMemory(version=VERSION)
        try:
            memory = microhub_pb2.MemberMemory.FromString(path.read_bytes())
        except DecodeError:
            memory = microhub_pb2.MemberMemory()
        refuse_newer(path, memory.version, VERSION)
        if not memory.version:
            log.warning("%s is damaged, and is set aside as %s.", path, path.replace(path.with_suffix(".damaged")).name)
            return microhub_pb2.MemberMemory(version=VERSION)
        return memory
