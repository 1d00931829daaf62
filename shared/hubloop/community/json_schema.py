"""The JSON Schema of the community file, for editors."""

from typing import Any

from hubloop.community.schema import Community
from hubloop.community.sources import FileOptions, SeriesSource
from hubloop.community.templates import SECTIONS

_TEMPLATE_FIELDS = {
    "like": {"type": "string", "description": "An entry of `templates`, which gives all that is not written here."},
    "repeat": {
        "type": ["integer", "string", "array"],
        "description": "Writes this entry once for each `$n`: a count, a range such as `01..17`, or a list.",
    },
}
_NETWORK_FILE_FIELDS = {
    "file": {"type": "string", "description": "A network that pandapower saved as JSON."},
    "load_profile": {"type": "string", "description": "Adds the file's loads, times this number or series."},
    "generation_profile": {"type": "string", "description": "Adds the file's generators, times this number or series."},
}


def json_schema() -> dict[str, Any]:
    """It knows names and kinds of value. `hubloop check` knows units, ranges with units, and references."""
    schema = Community.model_json_schema()
    parts, fields = schema["$defs"], schema["properties"]
    parts["SeriesSource"] = SeriesSource.model_json_schema()
    parts["Weather"]["properties"] |= FileOptions.model_json_schema()["properties"]
    parts["Grid"]["properties"] |= _NETWORK_FILE_FIELDS
    parts["Grid"]["if"], parts["Grid"]["else"] = {"required": ["file"]}, {"required": parts["Grid"].pop("required")}
    schema["required"].remove("members")
    schema["anyOf"] = [{"required": [name]} for name in ("members", "screen", "chargers", "network")]
    fields["series"] = {
        "type": "object",
        "description": "Values over time, which fields use by name.",
        "additionalProperties": {"$ref": "#/$defs/SeriesSource"},
    }
    fields["templates"] = {
        "type": "object",
        "description": "Parts of members, assets, series, supplies or links, which those name under `like`.",
        "additionalProperties": {"type": "object"},
    }
    assets = parts["Member"]["properties"]["assets"]
    assets["additionalProperties"] = _any_asset(assets["additionalProperties"]["discriminator"]["mapping"], parts)
    for section in (*(fields[name] for name in SECTIONS), assets):
        section["additionalProperties"] = _or_templated(section["additionalProperties"])
    _tidy(schema)
    return {"$schema": "http://json-schema.org/draft-07/schema#", "title": "hubloop community file", **schema}


def _any_asset(types: dict[str, str], parts: dict[str, Any]) -> dict[str, Any]:
    """Choosing by `type` makes an editor speak of that type's fields alone. A preset may give required ones."""
    choices = []
    for name, reference in sorted(types.items()):
        part = parts[reference.rpartition("/")[2]]
        if required := part.pop("required", None):
            part["if"], part["else"] = {"required": ["preset"]}, {"required": required}
        choices.append(
            {"if": {"properties": {"type": {"const": name}}, "required": ["type"]}, "then": {"$ref": reference}}
        )
    return {
        "type": "object",
        "properties": {"type": {"enum": sorted(types)}, "preset": {"type": "string"}},
        "anyOf": [{"required": ["type"]}, {"required": ["preset"]}],
        "allOf": choices,
    }


def _or_templated(entry: dict[str, Any]) -> dict[str, Any]:
    """An entry with `like` or `repeat` is incomplete, and may hold variables where numbers belong."""
    is_templated = {"anyOf": [{"required": [name]} for name in _TEMPLATE_FIELDS]}
    return {"properties": _TEMPLATE_FIELDS, "if": is_templated, "else": entry}


def _tidy(node: Any) -> None:
    """Drops the titles that only repeat a name, and lets a bare number stand for text, as loading does."""
    if isinstance(node, dict):
        if isinstance(node.get("title"), str):
            del node["title"]
        if node.get("type") == "string" and not node.keys() & {"enum", "const", "pattern"}:
            node["type"] = ["string", "number"]
    for child in node.values() if isinstance(node, dict) else node if isinstance(node, list) else ():
        _tidy(child)
