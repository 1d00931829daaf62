"""Work for the executor that shows where it ran. Workers import this."""

import os
import sys
import time
from contextlib import closing
from pathlib import Path

from hubloop.crew import Crew, each
from hubloop.errors import InfeasibleError

ROOT = Path(__file__).parents[2]


class PickyError(InfeasibleError):
    def __init__(self, message, key):
        super().__init__(message)
        self.key = key


class Counter:
    def __init__(self, key):
        self.key, self.calls = key, 0

    def count(self):
        self.calls += 1
        return os.getpid(), self.calls

    def refuse(self, keys):
        if self.key in keys:
            raise PickyError(f"not {self.key}", self.key)

    def die(self):
        os._exit(1)

    def has_imported(self, module):
        return module in sys.modules

    def linger(self, folder):
        Path(folder, str(self.key)).touch()
        time.sleep(0.5)


def square(number):
    if number < 0:
        raise PickyError(f"not {number}", number)
    time.sleep(0.02)
    return number**2, os.getpid()


def workers_of_a_crew(_):
    with closing(Crew(Counter, int, 2)) as crew:
        return {pid for pid, _ in crew.call(Counter.count, {0: (), 1: ()}).values()}, os.getpid()


def meet(folder):
    """Returns once two processes are here at the same time."""
    if folder is not None:
        Path(folder, str(os.getpid())).touch()
        deadline = time.monotonic() + 120
        while len(list(Path(folder).iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.02)
    return workers_of_a_crew(None)


def linger(folder):
    Crew(Counter, int, 2).call(Counter.linger, dict.fromkeys(range(1000), (folder,)))


def squares(numbers):
    return list(each(square, numbers))
