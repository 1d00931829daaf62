"""The electricity in the `schedule.csv` of an earlier run."""

import csv
from datetime import datetime
from itertools import pairwise
from pathlib import Path

from hubloop.errors import InputError
from hubloop.v1 import inputs_pb2

_ENDING = ".electricity_kw"


def read_schedule(folder: Path) -> dict[str, inputs_pb2.Series]:
    """The kW that each asset delivers, by MEMBER.ASSET."""
    path = folder if folder.is_file() else folder / "schedule.csv"
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            headings, *rows = csv.reader(file)
        stamps, *columns = zip(*rows, strict=True)
        moments = [datetime.fromisoformat(stamp) for stamp in stamps]
        starts = [round(moment.timestamp()) for moment in moments]
        steps = {later - earlier for earlier, later in pairwise(starts)} or {3600}
        if len(steps) > 1 or min(steps) <= 0 or any(moment.tzinfo is None for moment in moments):
            raise ValueError("its stamps need an offset and an even step")
        found = {
            heading.removeprefix("'").removesuffix(_ENDING): inputs_pb2.Series(
                start=starts[0], step_seconds=min(steps), values=[float(cell) for cell in cells], unit="kW"
            )
            for heading, cells in zip(headings[1:], columns, strict=True)
            if heading.endswith(_ENDING)
        }
        if not found:
            raise ValueError(f"no heading ends in {_ENDING}")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Give the folder of a design or a dispatch.") from error
    except (ValueError, csv.Error) as error:
        raise InputError(f"{path} is not a schedule as hubloop writes it: {error}.") from error
    return found
