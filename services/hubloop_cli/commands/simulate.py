"""Run the live loop against simulated devices. The series are the truth."""

from hubloop_cli.study_command import study_command

command = study_command("simulate")
