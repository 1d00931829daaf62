"""Weigh what can fail, in the community and in each variant."""

from hubloop_cli.study_command import study_command

command = study_command("risk")
