"""`hubloop init`."""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from hubloop_cli.examples.catalogue import descriptions, write_example


def command(
    example: Annotated[str, typer.Argument(metavar="[EXAMPLE]", help=f"One of: {', '.join(descriptions())}.")] = "demo",
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write it.")] = Path(),
    list_only: Annotated[bool, typer.Option("--list", help="Describe the examples, and write nothing.")] = False,
) -> None:
    """Write a community file to start from, with its stand-in data."""
    if list_only:
        print("\n".join(f"{name:<12} {description}" for name, description in descriptions().items()))
        return
    paths = write_example(example, folder)
    print(f"Wrote {', '.join(map(str, paths))}.\nNext: hubloop check {shlex.quote(str(paths[0]))}")
