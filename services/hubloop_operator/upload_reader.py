"""Loads an uploaded community, in a process of its own: `python -m hubloop_operator.upload_reader FILE OUT [DAY N]`.

A file that is huge once unpacked, or slow to read, so costs the operator nothing.
It writes `OUT/verdict.json`, and `OUT/inputs.pb` if the community is sound.
"""

import json
import os
import resource
import sys
import unicodedata
from contextlib import suppress
from pathlib import Path
from typing import Any

from hubloop.errors import InputError
from hubloop.formats import write_whole
from hubloop.processes import when_tether_breaks
from hubloop.transport.failures import as_hubloop_error

VERDICT, INPUTS = "verdict.json", "inputs.pb"
_MOST_MEMORY_BYTES = 4 * 2**30


def parts_of(name: str) -> tuple[str, ...]:
    """The names in a path as any system writes it, without the steps that could lead out of a folder."""
    parts = unicodedata.normalize("NFC", name).replace("\\", "/").split("/")
    return tuple(part for part in parts if part not in ("", ".", ".."))


class Uploaded:
    """Finds the files that a community names among those that were uploaded. It never makes a path from a name.

    A browser sends a file's name without its folders, or with those that it was chosen in. So it is enough that one
    path ends as the other does.
    """

    def __init__(self, files: list[Path]) -> None:
        self._files = files
        self._taken: dict[Path, str] = {}

    def __call__(self, written: str) -> Path:
        wanted = parts_of(written)
        fitting: dict[tuple[int, int], list[Path]] = {}
        for file in self._files:
            if (count := min(len(wanted), len(file.parts))) and file.parts[-count:] == wanted[-count:]:
                fitting.setdefault((-count, len(file.parts)), []).append(file)
        if not fitting:
            raise InputError(f"'{written}' is not among the uploaded files. Add it.")
        file, *others = fitting[min(fitting)]
        if others:
            raise InputError(f"'{written}' could be {file} or {others[0]}. Write its folder too.")
        if parts_of(first := self._taken.setdefault(file, written)) != wanted:
            raise InputError(f"'{written}' and '{first}' would both be the uploaded {file}. Upload their folder.")
        return file


def read(file: Path, out: Path, days: tuple[str, int] | None) -> dict[str, Any]:
    from hubloop.community.loading import load
    from hubloop.studies.requests import follows_the_days
    from hubloop.transport.codec import inputs_to_message

    inputs = load(file, days=days, locate=Uploaded(sorted(path for path in Path().rglob("*") if path.is_file())))
    write_whole(out / INPUTS, inputs_to_message(inputs).SerializeToString())
    community = inputs.community
    return {
        "name": community.name,
        "timezone": community.timezone,
        "members": len(community.members),
        "assets": sum(len(member.assets) for member in community.members.values()),
        "series": len(inputs.series),
        "span": [int(at) for at in inputs.span() or ()],
        "variants": list(community.variants),
        "notes": inputs.notes,
        "follows_the_days": follows_the_days(inputs),
    }


def main(file: str, out: str, day: str = "", count: str = "1") -> None:
    when_tether_breaks(lambda: os._exit(1))
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_DATA, (_MOST_MEMORY_BYTES, _MOST_MEMORY_BYTES))
    try:
        # So that messages name the files as their user knows them.
        os.chdir(Path(file).parent)
        verdict = read(Path(Path(file).name), Path(out), (day, int(count)) if day else None)
    except Exception as error:
        verdict = {"refusal": str(as_hubloop_error(error))}
    Path(out, VERDICT).write_text(json.dumps(verdict), "utf-8")


if __name__ == "__main__":
    main(*sys.argv[1:])
