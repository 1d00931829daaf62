"""`hubloop init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hubloop.errors import InputError
from hubloop_cli.examples.catalogue import descriptions, write_example
from hubloop_cli.options import Hosts


def command(
    example: Annotated[str, typer.Argument(metavar="[EXAMPLE]", help=f"One of: {', '.join(descriptions())}.")] = "demo",
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    secure: Annotated[
        bool, typer.Option("--secure", help="Also make DIR/access: the certificates and credentials of a hub.")
    ] = False,
    host: Hosts = None,
    list_only: Annotated[bool, typer.Option("--list", help="Describe the examples, and write nothing.")] = False,
) -> None:
    """Write a community file to start from, with its stand-in data."""
    if list_only:
        print("\n".join(f"{name:<12} {description}" for name, description in descriptions().items()))
        return
    if host and not secure:
        raise InputError("--host needs --secure.")
    if secure:
        from hubloop_cli.access import folder as access

        access.check_new(folder / "access", host or [])
    paths = write_example(example, folder)
    if secure:
        access.create(folder / "access", host or [])
        print(access.made_text(folder / "access"))
    print(f"Wrote {', '.join(map(str, paths))}.\nNext: hubloop check {shlex.quote(str(paths[0]))}")
