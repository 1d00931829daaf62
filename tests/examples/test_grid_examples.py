"""The examples of `powerflow`, `screen` and `chargers`, through the command line."""

import json
from pathlib import Path


def summary_of(cli, hub, *arguments):
    finished = cli(*arguments, "--hub", hub, "--json")
    assert finished.code == 0, finished.err
    return json.loads(finished.out)


def test_the_feeder_breaks_a_limit_until_it_is_tightened(cli, hub):
    cli("init", "powerflow")
    loose = summary_of(cli, hub, "powerflow", "community.yaml", "--check-only", "--out", "loose")
    assert (loose["violations"][0]["kind"], loose["violations"][0]["place"]) == ("undervoltage", "farm")
    again = summary_of(cli, hub, "powerflow", "community.yaml", "--schedule", "loose")
    assert again["violated_steps"] == loose["violated_steps"]
    assert summary_of(cli, hub, "powerflow", "community.yaml")["status"] == "holds"
    assert "schedule.csv" in cli("powerflow", "community.yaml", "--schedule", "nowhere").err


def test_a_screening_writes_a_community_file_and_never_over_its_own(cli, hub):
    cli("init", "vis")
    own = Path("community.yaml").read_text("utf-8")
    assert (
        summary_of(cli, hub, "screen", "community.yaml", "--samples", 3, "--out", "next")["monte_carlo"]["failed"] == 0
    )
    assert cli("check", "next/community.yaml").code == 0
    assert cli("screen", "community.yaml", "--hub", hub, "--out", ".").code == 2
    assert Path("community.yaml").read_text("utf-8") == own


def test_the_load_of_the_chargers_can_be_read_as_a_series(cli, hub):
    cli("init", "chargers")
    summary = summary_of(cli, hub, "chargers", "community.yaml", "--step", "12h", "--out", "points")
    assert summary["area_m2"] <= 1200
    with Path("community.yaml").open("a", encoding="utf-8") as file:
        file.write("series:\n  vehicles: {file: points/load.csv, column: total_kw, unit: kW}\n")
    assert cli("check", "community.yaml").code == 0
