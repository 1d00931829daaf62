"""Today's code keeps the recorded surface, and each check fails on a real break. See docs/compatibility.md."""

import shutil
from typing import Annotated

import pytest
import typer
from fastapi import APIRouter

import hubloop
from hubloop.community.json_schema import json_schema
from hubloop.errors import InfeasibleError
from hubloop.transport import sparkplug
from hubloop.transport.topics import Topics
from hubloop_cli import agent_file
from hubloop_cli.commands import check
from hubloop_operator.console import signing_in
from tests.compatibility import addresses, command_line, outputs
from tests.compatibility.parts import WITHOUT_A_HUB
from tests.compatibility.protos import proto_breaks
from tests.compatibility.python_names import describe
from tests.compatibility.record import Surface, breaks, recorded
from tests.compatibility.schemas import community_surface
from tests.compatibility.texts import ROOT, source


@pytest.fixture(scope="module")
def today():
    return {part: surface() for part, surface in WITHOUT_A_HUB.items()}


@pytest.fixture
def broken(today):
    """What a test's changes have broken of a part."""
    return lambda part: breaks(Surface.from_text(today[part].text()), WITHOUT_A_HUB[part]())


@pytest.mark.parametrize("part", WITHOUT_A_HUB)
def test_nothing_that_was_recorded_is_broken(part, today):
    assert recorded(part)
    assert breaks(recorded(part), today[part]) == []


def test_studies_write_all_that_they_wrote(hub, tmp_path):
    assert breaks(recorded("study-outputs"), outputs.study_surface(hub, tmp_path)) == []


def test_the_protobufs_are_not_broken():
    assert proto_breaks() == []


def test_a_renumbered_field_is_a_break_and_a_new_one_is_not(tmp_path):
    shutil.copytree(ROOT / "proto", tmp_path / "proto")
    shutil.copy(ROOT / "buf.yaml", tmp_path)
    path = tmp_path / "proto" / "hubloop" / "v1" / "chargers.proto"
    path.write_text(path.read_text().replace("step_seconds = 1;", "step_seconds = 90;\n  bool fresh = 91;"))
    (found,) = proto_breaks(tmp_path)
    assert "step_seconds" in found


@pytest.mark.parametrize(
    ("later", "complaint"),
    [
        (lambda file, day=None, *, gap=0.1, more=1: 0, None),
        (lambda file="here", day=None, gap=0.1: 0, None),
        (lambda path, day=None, *, gap=0.1: 0, "has lost file="),
        (lambda file, *, day=None, gap=0.1: 0, "has lost 1:day"),
        (lambda file, day=None, *, gap=0.2: 0, "has lost gap=0.1"),
        (lambda file, day=None, *, gap=0.1, more: 0, "now demands more"),
    ],
)
def test_a_signature_may_only_grow(later, complaint):
    before, now = Surface(), Surface()
    describe(before, "hubloop", "plan", lambda file, day=None, *, gap=0.1: 0)
    describe(now, "hubloop", "plan", later)
    found = breaks(Surface.from_text(before.text()), now)
    assert f"hubloop plan {complaint}" in found if complaint else found == []


def test_a_lost_name_or_method_is_a_break(broken, monkeypatch):
    monkeypatch.delattr(hubloop.Hub, "runs")
    monkeypatch.setattr(hubloop, "__all__", [name for name in hubloop.__all__ if name != "load"])
    assert broken("python") == ["hubloop load is gone", "hubloop.Hub runs is gone"]


def test_a_lost_flag_a_required_one_and_another_exit_code_are_breaks(broken, monkeypatch):
    def command(file: str, strict: Annotated[int, typer.Option()], fresh: bool = False):
        pass

    monkeypatch.setattr(check, "command", command)
    monkeypatch.setattr(InfeasibleError, "exit_code", 6)
    wanted = ["check --json is gone", "check command now demands --strict", "exit InfeasibleError has lost 3"]
    assert broken("commands") == wanted


def test_a_renamed_variable_or_metric_is_a_break(broken, monkeypatch):
    text = source().replace("HUBLOOP_READING_DAYS", "HUBLOOP_DAYS").replace('"hubloop_up"', '"hubloop_alive"')
    for module in (command_line, addresses):
        monkeypatch.setattr(module, "source", lambda: text)
    assert broken("environment") + broken("http") == [
        "variable HUBLOOP_READING_DAYS is gone",
        "metric hubloop_up is gone",
    ]


def test_the_community_file_may_only_take_more(today):
    schema = json_schema()
    boiler, supply = schema["$defs"]["Boiler"]["properties"], schema["$defs"]["Supply"]["properties"]
    boiler["colour"], supply["renewable_share"]["maximum"] = {"type": "string"}, 2
    assert breaks(today["community-file"], community_surface(schema)) == []
    del supply["co2"]
    boiler["fuel"]["default"], boiler["efficiency"]["maximum"] = "oil", 1
    schema["required"].append("currency")
    assert breaks(today["community-file"], community_surface(schema)) == [
        "boiler efficiency now demands <=1",
        "boiler fuel has lost =gas",
        "file . now demands currency",
        "file supplies.*.co2 is gone",
    ]


def test_a_lost_field_of_the_agent_file_is_a_break(broken, monkeypatch):
    monkeypatch.setattr(agent_file, "_COMMON", ("format", "member", "driver", "broker", "loop"))
    assert broken("agent-file") == ["file outbox is gone"]


def test_another_spelling_of_a_topic_is_a_break(broken, monkeypatch):
    of = Topics.of
    monkeypatch.setattr(Topics, "of", lambda *arguments: of(*arguments).replace("/cycle", "/cycles"))
    monkeypatch.setattr(sparkplug, "STORED", "Outbox/Saved")
    assert broken("mqtt") == [
        "hub read has lost hubloop/v1/live/cycle",
        "sparkplug Outbox/Stored is gone",
        "topic hubloop/v1/live/cycle is gone",
    ]


def test_a_lost_route_is_a_break(broken, monkeypatch):
    monkeypatch.setattr(signing_in, "router", APIRouter())
    assert "GET /sign-in is gone" in broken("http")


def test_a_lost_key_of_a_summary_is_a_break():
    before, now = Surface(), Surface()
    outputs.describe(before, "plan", {"cost": 1, "steps": [{"at": 0}, {"kw": 2}], "sizes": {"roof": 3}})
    outputs.describe(now, "plan", {"cost": 1, "co2": 2, "steps": [{"at": 0}], "sizes": [3]})
    assert breaks(before, now) == ["plan . has lost sizes{}", "plan .sizes is gone", "plan .steps[] has lost kw"]
