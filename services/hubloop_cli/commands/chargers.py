"""Count the slow and fast charging points that the vehicles need, and the load that they add."""

from hubloop_cli.study_command import study_command

command = study_command("chargers")
