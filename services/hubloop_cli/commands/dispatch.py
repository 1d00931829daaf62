"""Make the day-ahead plan, taking the series as the forecast."""

from hubloop_cli.study_command import study_command

command = study_command("dispatch")
