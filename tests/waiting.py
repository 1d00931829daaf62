"""Waiting for other threads and processes, without fixed sleeps."""

import time

import psutil


def eventually(condition, seconds=60):
    """The first true value of `condition()`."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen in time"
        time.sleep(0.02)
    return value


def is_gone(pid):
    try:
        # A process shows as a zombie once its first thread has ended, but can be waited for only after its last.
        return (process := psutil.Process(pid)).status() == psutil.STATUS_ZOMBIE and process.num_threads() <= 1
    except psutil.NoSuchProcess:
        return True


def all_end(pids):
    assert pids
    return eventually(lambda: all(map(is_gone, pids)))
