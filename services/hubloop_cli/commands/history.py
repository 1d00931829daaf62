"""`hubloop history`."""

from pathlib import Path
from typing import Annotated

import typer

from hubloop_cli.live_hub import DEFAULT_HUB, Days, LiveHub
from hubloop_cli.options import DesignFolder, File


def command(
    file: File,
    start: Annotated[str, typer.Option(metavar="DATE", help="The first local day.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where the new community file and its series go.")],
    days: Days = None,
    design: DesignFolder = None,
    hub: LiveHub = DEFAULT_HUB,
) -> None:
    """Write a community file whose loads and yields are those that a running hub measured, to design on."""
    from hubloop.community.loading import load
    from hubloop.live.history import QUANTITIES, as_file, measured
    from hubloop.studies.earlier import read_design
    from hubloop.studies.files import csv_text
    from hubloop.studies.folder import check_folder, write_folder
    from hubloop.transport.books import open_books
    from hubloop.transport.codec import series_from_message
    from hubloop_cli.connection import connect
    from hubloop_cli.main import printable

    check_folder(out, "history", ["community.yaml", "measured.csv"])
    with connect(hub) as client:
        books = open_books(client, None, start, days)
        inputs = load(file, (books.period.start, books.period.end))
        telemetry = {
            (each.member, each.asset, each.quantity): series_from_message(each.series)
            for each in books.telemetry()
            if each.quantity in QUANTITIES
        }
    history = measured(inputs, read_design(design), telemetry)
    text, table = as_file(history, "measured.csv")
    write_folder(out, "history", [], {"community.yaml": text, "measured.csv": csv_text(table, books.timezone)})
    print(printable("\n".join(history.notes)))
    print(f"\nNext: hubloop design {out / 'community.yaml'}")
