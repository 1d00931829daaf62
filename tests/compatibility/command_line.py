"""Commands with their arguments and flags, exit codes, and environment variables."""

import re
from enum import Enum
from typing import Literal, get_args, get_origin

from hubloop.errors import HubloopError
from hubloop_cli.main import GLOBAL_OPTIONS, INTERRUPTED, command_names, parser_of
from tests.compatibility.record import Surface
from tests.compatibility.texts import manual, source


def command_surface():
    surface = Surface()
    for name in command_names():
        describe(surface, name, parser_of(name))
    surface.add("hubloop", "options", *(option.split()[0] for option in GLOBAL_OPTIONS))
    surface.add("exit", "interrupted", INTERRUPTED)
    for kind in (HubloopError, *HubloopError.__subclasses__()):
        if kind.__module__ == HubloopError.__module__:
            surface.add("exit", kind.__name__, kind.exit_code)
    return surface


def describe(surface, name, command):
    surface.add(name, "command")
    arguments = [each for each in command.params if each.param_type_name == "argument"]
    for each in (each for each in command.params if not getattr(each, "hidden", False)):
        labels = [f"argument{arguments.index(each) + 1}"] if each in arguments else [*each.opts, *each.secondary_opts]
        if each.required:
            surface.add(name, "command", f"!{labels[0]}")
        for label in labels:
            surface.add(name, label, *_words(each))
    for inner, subcommand in getattr(command, "commands", {}).items():
        describe(surface, f"{name}/{inner}", subcommand)


def _words(parameter):
    yield "flag" if getattr(parameter, "is_flag", False) else "value"
    if parameter.multiple or parameter.nargs == -1:
        yield "repeats"
    if (default := parameter.default) is not None and default is not False and not callable(default):
        yield f"={default.value if isinstance(default, Enum) else default}"
    if parameter.envvar:
        yield f"${parameter.envvar}"
    yield from (f"is:{choice}" for choice in _choices(parameter.type_descriptor.annotation))
    for sign, bound in ((">=", "min"), ("<=", "max")):
        if (value := getattr(parameter, bound, None)) is not None:
            yield f"!{sign}{value:g}"


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    if isinstance(annotation, type) and issubclass(annotation, Enum):
        return [each.value for each in annotation]
    return [choice for inner in get_args(annotation) for choice in _choices(inner)]


def environment_surface():
    """Those that the manual names and the product reads."""
    read = set(re.findall(r"HUBLOOP_[A-Z_]+", source()))
    providers = re.findall(r'from_environment\("(\w+)"', source())
    read |= {f"HUBLOOP_{provider}_{ending}" for provider in providers for ending in ("KEY", "URL")}
    surface = Surface()
    for name in read & set(re.findall(r"HUBLOOP_[A-Z_]+", manual())):
        surface.add("variable", name)
    return surface
