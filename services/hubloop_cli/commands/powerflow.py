"""Check voltages and loading by AC power flow, and find the room for more PV."""

from hubloop_cli.study_command import study_command

command = study_command("powerflow")
