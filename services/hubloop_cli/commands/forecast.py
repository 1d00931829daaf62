"""Forecast demand, PV, wind or feeders, or score past forecasts."""

from hubloop_cli.study_command import study_command

command = study_command("forecast")
