"""Generate docs/cli.md, grpc.md and topics.md from their sources. With --check, fail if they are out of date."""

import inspect
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from enum import EnumType
from functools import cache
from pathlib import Path
from typing import Any

from google.protobuf.descriptor_pb2 import FieldDescriptorProto, FileDescriptorProto, FileDescriptorSet
from paho.mqtt.client import topic_matches_sub

from hubloop.access.roles import Role, User
from hubloop.access.topic_rules import SERVICE_PREFIX, TopicRights, topic_rights
from hubloop.transport.sparkplug import NAMESPACE, state_topic
from hubloop.transport.topics import LIVE, Topics
from hubloop_cli.main import GLOBAL_OPTIONS, command_names, parser_of

ROOT = Path(__file__).resolve().parent.parent

CLI_HEAD = """\
# The command line

`make docs` generates this page from the commands. `hubloop COMMAND --help` says the same.

A study prints a short table, and writes `summary.json`, CSV tables and `report.html` to its folder. Without `--hub`,
a command hosts the services that it needs, and its run goes into the history in `$HUBLOOP_STATE` (default:
`~/.local/state/hubloop`).

| Exit code | Meaning |
| --- | --- |
| 0 | Done |
| 2 | Bad input |
| 3 | Infeasible |
| 4 | The hub is unreachable, or refuses access |
| 5 | Out of time, with no solution |
| 130 | Interrupted |
| 1 | Anything else |
"""

GRPC_HEAD = """\
# The gRPC API

`make docs` generates this page from `proto/hubloop/v1`. The package is `hubloop.v1`. Clients talk to the operator;
every service also offers standard health checks and reflection. [Security](security.md) says who may call what.

Instants are seconds since 1970-01-01 UTC. A message that may be large travels as a stream: whole if it is small, and
otherwise as `chunk`s of its serialised form. Messages that no call uses travel on [MQTT topics](topics.md).

| Status | Meaning |
| --- | --- |
| `INVALID_ARGUMENT`, `NOT_FOUND` | Bad input |
| `FAILED_PRECONDITION` | Infeasible |
| `ABORTED` | Out of time, with no solution |
| `RESOURCE_EXHAUSTED` | The queue is full |
| `UNAVAILABLE` | A service is out of reach |
| `UNAUTHENTICATED`, `PERMISSION_DENIED` | No valid token, or one whose role does not allow this |
"""

TOPICS_HEAD = """\
# MQTT topics

`make docs` generates this page from the rules that the brokers' access lists are written from. On a
[secured hub](security.md#topics), all else is denied. [MQTT](mqtt.md) covers delivery and the encoding of names.

The topics are those of a hub's own loop, `live`. A simulation has the same under its own id, which only the hub's
services reach. "Its" micro-hub and devices are those enrolled for `MEMBER`.
"""

OUTSIDE = {"its micro-hub": Role.MICROHUB, "its devices": Role.DEVICE}
OF_ANY_MEMBER = {"its micro-hub": "micro-hubs", "its devices": "devices"}
# The payloads that are no message of hubloop's own, by a level of their topic.
FOREIGN_PAYLOADS = {
    "telemetry": ("[JSON](telemetry.md#json)", "Readings of a device that only measures."),
    "STATE": ("JSON", "Whether the gateway is online. It is retained."),
    **{
        f"{letter}{verb}": ("[Sparkplug B](mqtt.md#sparkplug-b)", meaning.format(who))
        for letter, who in (("N", "the edge node"), ("D", "one device"))
        for verb, meaning in (
            ("BIRTH", "Declares the metrics of {}."),
            ("DATA", "Readings of {}."),
            ("DEATH", "Says that {} is gone."),
            ("CMD", "Set-points for {}."),
        )
    },
}


def table(headings: list[str], rows: list[list[str]]) -> Iterator[str]:
    if rows:
        lines = [headings, ["---"] * len(headings), *rows]
        cells = ([" ".join(cell.split()).replace("|", "\\|") for cell in line] for line in lines)
        yield "\n".join(f"| {' | '.join(line)} |" for line in cells)


def parameter_row(parameter: Any) -> list[str]:
    kind = parameter.type_descriptor.annotation
    choices = "|".join(kind) if isinstance(kind, EnumType) else ""
    value = parameter.metavar or choices or parameter.name.upper()
    name, default = value, getattr(parameter.default, "value", parameter.default)
    if parameter.param_type_name == "option":
        name = ", ".join([*parameter.opts, *parameter.secondary_opts]) + ("" if parameter.is_flag else f" {value}")
    words = [parameter.help or "", "Required." if parameter.required and parameter.param_type_name == "option" else ""]
    words += [f"Default: `{default}`."] if default else []
    words += [f"Or set `{parameter.envvar}`."] if parameter.envvar else []
    return [f"`{name}`", " ".join(words)]


def command_blocks(words: list[str], command: Any) -> Iterator[str]:
    shown = [parameter for parameter in command.params if not parameter.hidden]
    yield f"{'#' * (len(words) + 1)} {' '.join(words)}"
    yield inspect.cleandoc(command.help or "")
    yield from table(["Argument or option", "Meaning"], [parameter_row(parameter) for parameter in shown])
    for name, part in getattr(command, "commands", {}).items():
        yield from command_blocks([*words, name], part)


def cli_page() -> Iterator[str]:
    yield CLI_HEAD.strip()
    yield from table(["With any command", "Meaning"], [[f"`{name}`", text] for name, text in GLOBAL_OPTIONS.items()])
    yield ", ".join(f"[{name}](#{name})" for name in command_names())
    for name in command_names():
        yield from command_blocks([name], parser_of(name))


class Contract:
    """One .proto file. Its comments are found by the field numbers of descriptor.proto that lead to them."""

    def __init__(self, file: FileDescriptorProto) -> None:
        self._file = file
        self._comments = {tuple(place.path): place.leading_comments for place in file.source_code_info.location}

    def blocks(self) -> Iterator[str]:
        yield f"## {Path(self._file.name).name}"
        for number, service in enumerate(self._file.service):
            rows = [
                [
                    f"`{call.name}`",
                    "stream of " * call.client_streaming + link(call.input_type),
                    "stream of " * call.server_streaming + link(call.output_type),
                    self._comment(6, number, 2, index),
                ]
                for index, call in enumerate(service.method)
            ]
            yield from (f"### {service.name}", self._comment(6, number))
            yield from table(["Call", "Request", "Response", "Meaning"], rows)
        for number, message in enumerate(self._file.message_type):
            yield from self._message(message, message.name, (4, number))
        for number, enum in enumerate(self._file.enum_type):
            yield from self._enum(enum, enum.name, (5, number))

    def message_comments(self) -> dict[str, str]:
        return {message.name: self._comment(4, number) for number, message in enumerate(self._file.message_type)}

    def _message(self, message: Any, name: str, path: tuple[int, ...]) -> Iterator[str]:
        rows = [
            [f"`{field.name}`", type_text(field, message), self._comment(*path, 2, index)]
            for index, field in enumerate(message.field)
        ]
        yield from (f"### {name}", self._comment(*path) or ("" if rows else "No fields."))
        yield from table(["Field", "Type", "Meaning"], rows)
        for index, inner in enumerate(message.nested_type):
            if not inner.options.map_entry:
                yield from self._message(inner, f"{name}.{inner.name}", (*path, 3, index))
        for index, enum in enumerate(message.enum_type):
            yield from self._enum(enum, f"{name}.{enum.name}", (*path, 4, index))

    def _enum(self, enum: Any, name: str, path: tuple[int, ...]) -> Iterator[str]:
        rows = [[f"`{value.name}`", self._comment(*path, 2, index)] for index, value in enumerate(enum.value)]
        yield from (f"### {name}", self._comment(*path))
        yield from table(["Value", "Meaning"], rows)

    def _comment(self, *path: int) -> str:
        return " ".join(self._comments.get(path, "").split())


def link(type_name: str) -> str:
    name = type_name.removeprefix(".hubloop.v1.")
    return f"[{name}](#{name.lower().replace('.', '')})"


def type_text(field: FieldDescriptorProto, message: Any) -> str:
    for inner in message.nested_type:
        if inner.options.map_entry and field.type_name.endswith(f".{inner.name}"):
            return "map from {} to {}".format(*(type_text(side, inner) for side in inner.field))
    text = link(field.type_name) if field.type_name else field.Type.Name(field.type).removeprefix("TYPE_").lower()
    if field.proto3_optional:
        return f"optional {text}"
    if field.HasField("oneof_index"):
        return f"{text}, one of `{message.oneof_decl[field.oneof_index].name}`"
    return f"list of {text}" if field.label == field.LABEL_REPEATED else text


@cache
def proto_files() -> list[FileDescriptorProto]:
    protos = sorted((ROOT / "proto" / "hubloop" / "v1").glob("*.proto"))
    with tempfile.TemporaryDirectory() as scratch:
        options = [f"--proto_path={ROOT / 'proto'}", "--include_source_info", f"--descriptor_set_out={scratch}/set"]
        subprocess.run([sys.executable, "-m", "grpc_tools.protoc", *options, *protos], check=True)
        files = FileDescriptorSet.FromString(Path(scratch, "set").read_bytes()).file
    return sorted(files, key=lambda file: (not file.name.endswith("/operator.proto"), file.name))


def grpc_page() -> Iterator[str]:
    files = proto_files()
    yield GRPC_HEAD.strip()
    yield ", ".join(link(service.name) for file in files for service in file.service)
    for file in files:
        yield from Contract(file).blocks()


def topic_of(rule: str) -> str:
    """The topic that a service's filter stands for, in the live loop."""
    levels = rule.removesuffix("/#").split("/")
    if levels[1] == "STATE":
        return state_topic(LIVE)
    levels[levels.index("+")] = LIVE
    is_of_a_device = levels[0] == NAMESPACE and levels[2].startswith("D")
    return "/".join(levels).replace("+", "MEMBER") + "/ASSET" * is_of_a_device


def payload_of(topic: str) -> tuple[str, str]:
    """Its type and its meaning. The message of a topic that ends in `kind` is `Kind` or `MemberKind`."""
    for level in FOREIGN_PAYLOADS.keys() & topic.split("/"):
        return FOREIGN_PAYLOADS[level]
    comments = {name: text for file in proto_files() for name, text in Contract(file).message_comments().items()}
    kind = topic.rpartition("/")[2].title().replace("_", "")
    for name in (kind, f"Member{kind}"):
        if name in comments:
            return f"[{name}](grpc.md#{name.lower()})", comments[name]
    sys.exit(f"The topic {topic} has no message {kind} or Member{kind} in proto/.")


def topic_row(topic: str, services: dict[str, TopicRights], outside: dict[str, TopicRights]) -> list[str]:
    def who(users: dict[str, TopicRights], right: str) -> str:
        allowed = (
            name for name, one in users.items() if any(topic_matches_sub(rule, topic) for rule in getattr(one, right))
        )
        return ", ".join(name if "MEMBER" in topic else OF_ANY_MEMBER.get(name, name) for name in allowed)

    payload, meaning = payload_of(topic)
    return [f"`{topic}`", payload, who(services | outside, "publish"), who(outside, "read") or "no one", meaning]


def topics_page() -> Iterator[str]:
    names = sorted(path.parent.name.removeprefix("hubloop_") for path in ROOT.glob("services/*/service.py"))
    services = {f"`{name}`": topic_rights(User(SERVICE_PREFIX + name, Role.SERVICE)) for name in names}
    outside = {name: topic_rights(User(name, role, "MEMBER")) for name, role in OUTSIDE.items()}
    json_topic = Topics(LIVE).of("telemetry", "MEMBER")
    topics = {topic_of(rule) for rights in services.values() for rule in rights.publish}
    topics |= {json_topic, f"{json_topic}/ASSET"}
    sections: dict[str, list[list[str]]] = {"For the whole community": [], "For one member": [], "Sparkplug B": []}
    for topic in sorted(topics):
        part = 2 if topic.startswith(NAMESPACE) else int("MEMBER" in topic)
        list(sections.values())[part].append(topic_row(topic, services, outside))
    yield TOPICS_HEAD.strip()
    for heading, rows in sections.items():
        yield f"## {heading}"
        yield from table(["Topic", "Payload", "Published by", "Read outside the hub by", "Meaning"], rows)


def main() -> None:
    for name, blocks in (("cli.md", cli_page()), ("grpc.md", grpc_page()), ("topics.md", topics_page())):
        path, text = ROOT / "docs" / name, "\n\n".join(filter(None, blocks)) + "\n"
        if "--check" not in sys.argv:
            path.write_text(text, "utf-8")
        elif not path.exists() or path.read_text("utf-8") != text:
            sys.exit(f"docs/{name} is out of date, so run `make docs`.")


if __name__ == "__main__":
    main()
