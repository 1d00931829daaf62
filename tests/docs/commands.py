"""Shell blocks: split into commands, parsed against the real programs, and run."""

import re
import shlex
import subprocess

from hubloop_cli.main import GLOBAL_OPTIONS, command_names, parser_of
from tests.docs.pages import ROOT

_IN_COMPOSE = ["docker", "compose", "run", "--rm", "tools"]


def commands_of(text):
    """Each command as its line and its words, with `&&` and continued lines resolved."""
    for line in text.replace("\\\n", " ").splitlines():
        words = []
        for word in [*shlex.split(line.removeprefix("$ "), comments=True), "&&"]:
            if word not in ("&&", "&"):
                words.append(word)
            elif words:
                yield " ".join(words), words
                words = []


def check_syntax(text):
    checked = subprocess.run(["sh", "-n"], input=text, capture_output=True, text=True)
    assert checked.returncode == 0, checked.stderr


def parse(words):
    """Raise unless the command exists and takes these arguments. Other projects' programs pass."""
    while words and re.match(r"[A-Z_]+=", words[0]):
        words = words[1:]
    words = words[: min((words.index(sign) for sign in (">", ">>", "|") if sign in words), default=None)]
    match words:
        case [program, *arguments] if program.rpartition("/")[2] == "hubloop":
            _parse_hubloop(arguments)
        case _ if words[: len(_IN_COMPOSE)] == _IN_COMPOSE:
            _parse_hubloop(words[len(_IN_COMPOSE) :])
        case ["make", target, *_]:
            assert f"\n{target}:" in (ROOT / "Makefile").read_text("utf-8"), f"the Makefile has no target {target}"
        case [program, "-m", module, *_] if "python" in program and module.startswith("tests."):
            path = ROOT / module.replace(".", "/")
            assert path.is_dir() or path.with_suffix(".py").exists(), f"there is no module {module}"
    for word in words:
        if re.fullmatch(r"(tests|tools|deploy)/[\w./-]+", word):
            assert (ROOT / word).exists(), f"there is no {word}"


def is_server(words):
    """Whether it starts a broker, or runs until it is stopped. It is then never run, and its block needs a mark."""
    return words[:2] in (["hubloop", name] for name in ("up", "serve", "agent", "demo", "simulate"))


def options_of(command):
    own = {name for parameter in command.params for name in (*parameter.opts, *parameter.secondary_opts)}
    return own.union(*map(options_of, getattr(command, "commands", {}).values()))


def takes_hub(arguments):
    command = parser_of(arguments[0])
    for word in arguments[1:2]:
        command = getattr(command, "commands", {}).get(word, command)
    return "--hub" in options_of(command)


def _parse_hubloop(arguments):
    name, *rest = arguments
    for option, *value in map(str.split, GLOBAL_OPTIONS):
        if option in rest:
            del rest[(at := rest.index(option)) : at + 1 + len(value)]
    if name not in ("--help", "--version"):
        assert name in command_names(), f"there is no command {name}"
        command = parser_of(name)
        for one in (command, *getattr(command, "commands", {}).values()):
            one.callback = lambda **_: None
        command.main(rest, prog_name=f"hubloop {name}", standalone_mode=False)
