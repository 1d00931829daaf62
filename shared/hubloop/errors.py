"""The failures that a user can act on. Each has the exit code that the command line ends with."""


class HubloopError(Exception):
    """A failure whose message is complete without a traceback."""

    exit_code = 1


class InputError(HubloopError):
    """A file, an option or a request is wrong. The message names the place and the cause."""

    exit_code = 2


class InfeasibleError(HubloopError):
    """No operation meets the demands. The message names what falls short and the limit in the way."""

    exit_code = 3


class HubUnreachableError(HubloopError):
    """The hub does not answer, or refuses access."""

    exit_code = 4


class OutOfTimeError(HubloopError):
    """The time limit passed before any solution was found."""

    exit_code = 5
