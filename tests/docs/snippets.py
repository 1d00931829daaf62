"""YAML and JSON blocks, checked by the code that reads them from users."""

import json
from pathlib import Path

from hubloop.community.document import parse
from hubloop.community.schema import Community
from hubloop.community.sources import FileOptions, SeriesSource
from hubloop.community.templates import expand
from hubloop.community.validation import validated
from hubloop_cli.agent_file import read_agent_file
from hubloop_gateway.json_readings import json_readings

_LEAST = {"format": 1, "name": "Snippet", "timezone": "UTC", "members": {"home": {"assets": {}}}}


def check_yaml(text):
    """An agent file, a community file, some of its sections, or some assets."""
    document = parse(text, "snippet")
    if "driver" in document:
        (path := Path("snippet.yaml")).write_text(text, "utf-8")
        read_agent_file(path)
        return
    faults = expand(document)
    content = dict(document)
    if all(isinstance(one, dict) and one.keys() & {"type", "preset"} for one in content.values()):
        content = {"members": {"home": {"assets": content}}}
    if "members" in content:
        content["members"] = {name: {"assets": {}, **member} for name, member in content["members"].items()}
    if "format" in content:
        content["format"] = int(content["format"])
    for name, source in content.pop("series", {}).items():
        faults += validated(SeriesSource, source, ("series", name))[1]
    if "file" in content.get("weather", {}):
        faults += validated(FileOptions, content.pop("weather"), ("weather",))[1]
    if "file" in content.get("network", {}):
        content["network"] = {"buses": ["first"], **content["network"]}
        for option in ("file", "load_profile", "generation_profile"):
            content["network"].pop(option, None)
    faults += validated(Community, _LEAST | content)[1]
    assert not faults, [f"{'.'.join(fault.path)}: {fault.text}" for fault in faults]


def check_json(text):
    json.loads(text)
    if '"values"' in text:
        assert json_readings(text.encode(), "member", "asset", 1e9 + 1)
