"""Choose and size technologies from an island's indicators, and write a community file."""

from hubloop_cli.study_command import study_command

command = study_command("screen")
