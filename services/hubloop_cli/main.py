"""The `hubloop` program: finds the command, and turns failures into a message and an exit code."""

import ast
import gc
import importlib
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hubloop.errors import HubloopError, InputError
from hubloop.processes import collect_seldom
from hubloop.transport.failures import as_hubloop_error

if TYPE_CHECKING:
    from hubloop.access.credentials import Credentials

INTERRUPTED = 130
_LASTING = {"serve", "agent", "up"}
_COMMANDS = Path(__file__).parent / "commands"
CREDENTIALS_VARIABLE = "HUBLOOP_CREDENTIALS"
_SCHEDULER_VARIABLE = "HUBLOOP_SCHEDULER"
GLOBAL_OPTIONS = {
    "--credentials FILE": f"For --hub or an agent, from `hubloop access enrol`. Or set {CREDENTIALS_VARIABLE}.",
    "--scheduler ADDRESS": f"Solve on the workers of this Dask scheduler. Or set {_SCHEDULER_VARIABLE}.",
    "--debug": "Show tracebacks and the services' logs.",
}
_GLOBAL_HELP = "\n\n".join(f"{name}: {text}" for name, text in GLOBAL_OPTIONS.items())


def main() -> int:
    # A process that runs for months must not let its garbage pile up.
    if _LASTING.isdisjoint(sys.argv[1:]):
        collect_seldom()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # gRPC's core reads these when it loads. Its own log would only repeat our messages.
    os.environ.setdefault("GRPC_VERBOSITY", "NONE")
    os.environ.setdefault("GRPC_ENABLE_FORK_SUPPORT", "0")
    # A request to stop takes the same orderly way out as Ctrl-C. A hang-up stays ignored under nohup.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:
        signal.signal(signal.SIGHUP, signal.default_int_handler)
    code = run(sys.argv[1:])
    # Everything has been closed. Searching it for cycles on the way out would take half a second.
    gc.freeze()
    return code


def run(arguments: Sequence[str]) -> int:
    """Run a command line, and give its exit code."""
    debug = "--debug" in arguments
    try:
        if {"--scheduler", "--hub"} <= {word.partition("=")[0] for word in arguments}:
            raise InputError("--scheduler is a setting of the hub. Give it where the hub starts, and not with --hub.")
        words = [word for word in arguments if word != "--debug"]
        with (
            _taking("--credentials FILE", CREDENTIALS_VARIABLE, words) as words,
            _taking("--scheduler ADDRESS", _SCHEDULER_VARIABLE, words) as rest,
        ):
            _dispatch(rest, debug)
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else int(stop.code is not None)
    except KeyboardInterrupt:
        return INTERRUPTED
    except Exception as error:
        if debug:
            import traceback

            warn(traceback.format_exc().rstrip())
        failure = HubloopError(error) if isinstance(error, OSError) else as_hubloop_error(error)
        warn(f"Error: {failure}")
        return failure.exit_code
    return 0


@contextmanager
def _taking(usage: str, variable: str, arguments: list[str]) -> Iterator[list[str]]:
    """The arguments less one global option, whose value goes into the environment meanwhile."""
    name, kind = usage.split()
    words, rest, before = iter(arguments), [], os.environ.get(variable)
    try:
        for word in words:
            option, joined, value = word.partition("=")
            if option != name:
                rest.append(word)
            elif value := value if joined else next(words, ""):
                os.environ[variable] = value
            else:
                raise InputError(f"{name} needs {'an' if kind[0] in 'AEIOU' else 'a'} {kind}.")
        yield rest
    finally:
        os.environ.pop(variable, None)
        os.environ.update({variable: before} if before else {})


def own_credentials() -> "Credentials | None":
    """Those that `--credentials` or the environment names."""
    from hubloop.access.credentials import read_credentials

    return read_credentials(Path(path)) if (path := os.environ.get(CREDENTIALS_VARIABLE)) else None


def warn(text: str) -> None:
    from hubloop.logs import without_secrets

    print(printable(without_secrets(text)), file=sys.stderr, flush=True)


def printable(text: str) -> str:
    """Text without the control characters by which a name could command the terminal."""
    return "".join(c if c in "\n\t" or not (c < " " or "\x7f" <= c <= "\x9f") else "\ufffd" for c in text)


def command_names() -> list[str]:
    return sorted(path.stem for path in _COMMANDS.glob("[a-z]*.py"))


def _dispatch(arguments: list[str], debug: bool) -> None:
    name = arguments[0] if arguments else "--help"
    if name in ("--help", "-h"):
        print(_overview())
    elif name == "--version":
        from importlib.metadata import version

        print(f"hubloop {version('hubloop')}")
    elif name in command_names():
        _start_logging(debug)
        parser_of(name).main(arguments[1:], prog_name=f"hubloop {name}", help_option_names=["--help", "-h"])
    else:
        from difflib import get_close_matches

        hint = "".join(f" Did you mean '{close}'?" for close in get_close_matches(name, command_names(), n=1))
        raise InputError(f"There is no command '{name}'.{hint} `hubloop --help` lists them.")


def _start_logging(debug: bool) -> None:
    import logging

    if debug:
        from hubloop.logs import TextLines, start_logging

        start_logging(TextLines())
        logging.getLogger("hubloop").setLevel(logging.DEBUG)
    else:
        # Services hosted in this process report their failures through the run, without a traceback.
        logging.lastResort = logging.NullHandler()


def parser_of(name: str) -> Any:
    """A command as typer builds it, with its options and its help."""
    import typer

    app = command = importlib.import_module(f"hubloop_cli.commands.{name}").command
    if not isinstance(command, typer.Typer):
        app = typer.Typer(add_completion=False, rich_markup_mode=None)
        app.command(epilog=_GLOBAL_HELP)(command)
    return typer.main.get_command(app)


def _overview() -> str:
    commands = "\n".join(f"  {name:<10} {_summary(name)}" for name in command_names())
    return (
        "Usage: hubloop COMMAND [OPTIONS]\n\nPlan and run an energy community.\n\n"
        f"Commands:\n{commands}\n\n`hubloop COMMAND --help` gives a command's options, and `hubloop --version` "
        f"the version.\n{_GLOBAL_HELP}"
    )


def _summary(name: str) -> str:
    """The first line of a command's help. It is read from the source, since importing every command is slow."""
    module = ast.parse((_COMMANDS / f"{name}.py").read_text("utf-8"))
    functions = (node for node in module.body if isinstance(node, ast.FunctionDef) and node.name == "command")
    return (ast.get_docstring(next(functions, module)) or "").partition("\n")[0]
