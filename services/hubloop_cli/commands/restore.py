"""`hubloop restore`."""

from pathlib import Path
from typing import Annotated

import typer

from hubloop_cli.options import Database, State


def command(
    archive: Annotated[Path, typer.Argument(metavar="ARCHIVE", help="What `hubloop backup` wrote.")],
    state: State = Path(".hubloop"),
    database: Database = None,
) -> None:
    """Put a backup into an empty state folder and an empty database. Nothing is ever overwritten."""
    from hubloop_cli.backups import restore
    from hubloop_cli.environment import store_settings

    print(f"Restored {', '.join(restore(archive, state, store_settings(database, None)['database']))}.")
