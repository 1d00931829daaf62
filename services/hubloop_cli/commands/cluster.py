"""Choose typical periods, with their weights and errors."""

from hubloop_cli.study_command import study_command

command = study_command("cluster")
