"""One module for each command, found by name. Each has a typer function, or a typer app, called `command`."""
