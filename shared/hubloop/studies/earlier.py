"""What a study takes from the results of an earlier one, which are in a folder or in memory."""

import csv
import io
import json
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any, TypeAlias

from google.protobuf.json_format import ParseDict, ParseError

from hubloop.errors import InputError
from hubloop.formats import refuse_newer
from hubloop.studies.folder import DESIGN, FORMAT, MANIFEST, SUMMARY, versioned
from hubloop.studies.options import HasFiles
from hubloop.v1 import dispatch_pb2, inputs_pb2

Earlier: TypeAlias = Path | HasFiles
_ELECTRIC = ".electricity_kw"


def read_design(earlier: Earlier | None) -> inputs_pb2.Design | None:
    """What `--design` names, or None if it was not given."""
    if earlier is None:
        return None
    if (text := _text(earlier, DESIGN)) is None:
        if not isinstance(earlier, Path):
            raise InputError(f"--design {earlier}: it has no sizes. Give the results of a design.")
        cause = f"it has no {DESIGN}" if earlier.is_dir() else "there is no such folder"
        raise InputError(f"--design {earlier}: {cause}. Give the folder that `hubloop design` wrote.")
    place = _place(earlier, DESIGN)
    try:
        design = ParseDict(versioned(text, place, "design", dict)["design"], inputs_pb2.Design())
    except ParseError as error:
        raise InputError(f"{place} is not a valid design: {str(error).splitlines()[0]}") from error
    for size in design.sizes:
        if not 0 <= size.size < float("inf"):
            raise InputError(f"{place}: the size of '{size.name}' is {size.size}; it must be 0 or more.")
    return design


def read_final_state(earlier: Earlier | None) -> dispatch_pb2.Snapshot | None:
    if earlier is None:
        return None
    with _summary(earlier, "--after", "it holds no plan. Give the results of `hubloop dispatch`") as summary:
        return ParseDict(summary["final_state"], dispatch_pb2.Snapshot())


def read_front(earlier: Earlier | None) -> list[inputs_pb2.Design]:
    if earlier is None:
        return []
    found = []
    with _summary(earlier, "--front", "it holds no front. Give the results of `hubloop design --pareto N`") as summary:
        for point in summary["pareto"]:
            groups = [("assets", member, own) for member, own in point["sizes"].items()]
            groups += [("links", "", point["links"]), ("supplies", "", point["connections"])]
            sizes = [
                inputs_pb2.Size(section=section, member=member, name=name, size=own[name])
                for section, member, own in groups
                for name in own
            ]
            found.append(inputs_pb2.Design(sizes=sizes))
    return found


def read_schedule(earlier: Earlier | None) -> dict[str, inputs_pb2.Series]:
    """The kW of electricity that each asset delivers, by MEMBER.ASSET."""
    if earlier is None:
        return {}
    if isinstance(earlier, Path) and (manifest := _text(earlier, MANIFEST)) is not None:
        versioned(manifest, earlier / MANIFEST, "files", list)
    place = earlier if isinstance(earlier, Path) and earlier.is_file() else _place(earlier, "schedule.csv")
    if (text := _text(earlier, place.name if isinstance(place, Path) else "schedule.csv")) is None:
        raise InputError(f"--schedule {earlier}: it has no schedule.csv. Give the results of a design or a dispatch.")
    try:
        headings, *rows = csv.reader(io.StringIO(text, newline=""))
        stamps, *columns = zip(*rows, strict=True)
        moments = [datetime.fromisoformat(stamp) for stamp in stamps]
        starts = [round(moment.timestamp()) for moment in moments]
        steps = {later - sooner for sooner, later in pairwise(starts)} or {3600}
        if len(steps) > 1 or min(steps) <= 0 or any(moment.tzinfo is None for moment in moments):
            raise ValueError("its stamps need an offset and an even step")
        found = {
            heading.removeprefix("'").removesuffix(_ELECTRIC): inputs_pb2.Series(
                start=starts[0], step_seconds=min(steps), values=[float(cell) for cell in cells], unit="kW"
            )
            for heading, cells in zip(headings[1:], columns, strict=True)
            if heading.endswith(_ELECTRIC)
        }
        if not found:
            raise ValueError(f"no heading ends in {_ELECTRIC}")
    except (ValueError, csv.Error) as error:
        raise InputError(f"{place} is not a schedule as hubloop writes it: {error}.") from error
    return found


@contextmanager
def _summary(earlier: Earlier, flag: str, complaint: str) -> Iterator[Any]:
    """A summary that lacks what the block looks for is refused."""
    try:
        summary = json.loads(_text(earlier, SUMMARY) or "")
        refuse_newer(f"{flag} {earlier}", summary["format"], FORMAT)
        yield summary
    except (ValueError, KeyError, TypeError, AttributeError, ParseError) as error:
        raise InputError(f"{flag} {earlier}: {complaint}.") from error


def _place(earlier: Earlier, name: str) -> Path | str:
    """A path may name the folder, or the file itself."""
    if isinstance(earlier, Path):
        return earlier if earlier.name == name and earlier.is_file() else earlier / name
    return f"The {name} of {earlier}"


def _text(earlier: Earlier, name: str) -> str | None:
    if not isinstance(earlier, Path):
        return earlier._file(name)
    path = Path(_place(earlier, name))
    try:
        return path.read_text("utf-8-sig") if path.is_file() else None
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', None) or error}.") from error
