"""Choose which packages to build in which period."""

from hubloop_cli.study_command import study_command

command = study_command("pathway")
