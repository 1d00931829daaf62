"""The fields of the community file and of the agent file."""

from contextlib import ExitStack
from inspect import signature
from unittest import mock

from hubloop.assets.presets import catalogue
from hubloop.community.json_schema import json_schema
from hubloop_cli.agent_file import read_agent_file
from hubloop_device.entries import Entries
from tests.compatibility.record import Surface
from tests.compatibility.samples import FIRST

_VARYING = {"SeriesUse": "series-use", "DailyPattern": "daily", "Tariff": "tariff"}
_BOUNDS = {
    **dict.fromkeys(("minimum", "ge", "minItems", "minProperties"), ">="),
    **dict.fromkeys(("maximum", "le", "maxItems"), "<="),
    **dict.fromkeys(("exclusiveMinimum", "gt"), ">"),
    **dict.fromkeys(("exclusiveMaximum", "lt"), "<"),
}


def community_surface(schema=None):
    """Fields go by their paths in the file, so that classes may be renamed."""
    schema, surface = schema or json_schema(), Surface()

    def visit(node, scope, path):
        if not isinstance(node, dict):
            return
        name = ".".join(path) or "."
        surface.add(scope, name, *_words(node))
        if kind := node.get("$ref", "").rpartition("/")[2]:
            if kind in _VARYING:
                surface.add(scope, name, _VARYING[kind])
            else:
                visit(schema["$defs"][kind], scope, path)
        for choice in node.get("allOf", ()):
            asset = choice.get("if", {}).get("properties", {}).get("type", {}).get("const")
            visit(*((choice["then"], asset, ()) if asset else (choice, scope, path)))
        # Alternatives that only require fields add no value that a field can take.
        for choice in (*node.get("anyOf", ()), *node.get("oneOf", ())):
            if choice.keys() != {"required"}:
                visit(choice, scope, path)
        visit(node.get("else"), scope, path)
        for field, inner in node.get("properties", {}).items():
            visit(inner, scope, (*path, field))
        for index, inner in enumerate(node.get("prefixItems", ())):
            visit(inner, scope, (*path, str(index)))
        for key in ("additionalProperties", "items"):
            visit(node.get(key), scope, (*path, "*"))

    visit(schema, "file", ())
    for kind, scope in _VARYING.items():
        visit(schema["$defs"][kind], scope, ())
    for name, preset in catalogue().items():
        surface.add("preset", name, preset.fields["type"])
    return surface


def _words(node):
    kinds = node.get("type", [])
    kinds = {kinds} if isinstance(kinds, str) else set(kinds)
    if "x-unit" in node:
        # A number with a unit may always be written as text.
        yield f"[{node['x-unit']}]"
        kinds.discard("string")
    yield from (kinds | ({"integer"} if "number" in kinds else set())) - {"null"}
    yield from (f"is:{choice}" for choice in node.get("enum", [node["const"]] if "const" in node else ()))
    yield from (f"!{field}" for field in node.get("required", ()))
    yield from (f"!{sign}{node[key]:g}" for key, sign in _BOUNDS.items() if key in node)
    if isinstance(default := node.get("default"), dict):
        yield from (f"={key}:{value}" for key, value in default.items() if isinstance(value, int | float))
    elif default not in (None, [], ""):
        yield f"={'+'.join(map(str, default)) if isinstance(default, list) else default}"


def agent_surface():
    """The agent file has no schema, so this notes what its reader asks of the sample files."""
    surface = Surface()

    def noting(method):
        def call(entries, *arguments):
            given = signature(method).bind(entries, *arguments).arguments
            place = entries._place or "file"
            for name in given.get("known", ()):
                surface.add(place, name)
            if (name := given.get("name")) and name != "outbox":
                words = [f"is:{choice}" for choice in given.get("choices", ())]
                surface.add(place, name, *words, *([] if given.get("default") is None else [f"={given['default']}"]))
            return method(entries, *arguments)

        return call

    with ExitStack() as stack:
        for method in ("only", "text", "choice", "number"):
            stack.enter_context(mock.patch.object(Entries, method, noting(getattr(Entries, method))))
        for path in FIRST.glob("agent-*.yaml"):
            read_agent_file(path)
    return surface
