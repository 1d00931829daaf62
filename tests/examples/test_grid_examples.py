"""What the examples of `powerflow` and `screen` do beyond the commands on their pages, which tests/docs runs."""

import json
from pathlib import Path


def summary_of(cli, hub, *arguments):
    finished = cli(*arguments, "--hub", hub, "--json")
    assert finished.code == 0, finished.err
    return json.loads(finished.out)


def test_the_feeder_breaks_a_limit_before_it_is_tightened(cli, hub):
    cli("init", "powerflow")
    loose = summary_of(cli, hub, "powerflow", "community.yaml", "--check-only", "--out", "loose")
    assert (loose["violations"][0]["kind"], loose["violations"][0]["place"]) == ("undervoltage", "farm")
    again = summary_of(cli, hub, "powerflow", "community.yaml", "--schedule", "loose")
    assert again["violated_steps"] == loose["violated_steps"]
    assert "schedule.csv" in cli("powerflow", "community.yaml", "--schedule", "nowhere").err


def test_a_screening_never_writes_over_its_own_file(cli, hub):
    cli("init", "vis")
    own = Path("community.yaml").read_text("utf-8")
    assert cli("screen", "community.yaml", "--hub", hub, "--out", ".").code == 2
    assert Path("community.yaml").read_text("utf-8") == own
