"""Failures as they cross from one process to another: a message and an exit code."""

from hubloop.errors import HubloopError, HubUnreachableError, InfeasibleError, InputError, OutOfTimeError


class CancelledError(HubloopError):
    """The work was called off."""


class NotFoundError(InputError):
    """A request names something that the service does not have."""


class BusyError(HubloopError):
    """The service has no room for more work now."""


def error_for(exit_code: int, message: str) -> HubloopError:
    kinds = (InputError, InfeasibleError, HubUnreachableError, OutOfTimeError)
    return next((kind for kind in kinds if kind.exit_code == exit_code), HubloopError)(message)


def as_hubloop_error(error: BaseException) -> HubloopError:
    """Any exception in words for a user. The traceback belongs in the log."""
    if isinstance(error, HubloopError):
        return error
    if isinstance(error, MemoryError):
        return HubloopError("There is not enough memory for this run.")
    return HubloopError(f"Internal error ({type(error).__name__}: {error}). --debug or the service's log shows where.")
