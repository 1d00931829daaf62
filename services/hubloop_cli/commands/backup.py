"""`hubloop backup`."""

from pathlib import Path
from typing import Annotated

import typer

from hubloop_cli.options import Database, State


def command(
    archive: Annotated[Path, typer.Argument(metavar="ARCHIVE", help="The file to write, such as hub.zip.")],
    state: State = Path(".hubloop"),
    database: Database = None,
) -> None:
    """Save a hub's runs, ledger and telemetry to one file, while it runs."""
    from hubloop_cli.backups import back_up
    from hubloop_cli.environment import store_settings

    names = back_up(archive, state, store_settings(database, None)["database"])
    print(f"Wrote {archive}, with {', '.join(names)}.\nIt holds neither the access folder nor what is in InfluxDB.")
