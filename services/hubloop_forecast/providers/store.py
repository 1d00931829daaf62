"""What the providers said, kept on disk so that a hub which restarts while they are down still has it."""

import json
import logging
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hubloop.formats import refuse_newer, write_whole
from hubloop.series.series import Series

log = logging.getLogger(__name__)
FORMAT = 1


def save(path: Path | None, series: Mapping[str, Series], **facts: str | int) -> None:
    """A full disk costs only the copy, so it is logged and no more."""
    if path is None:
        return
    written = {
        name: [one.start, one.step_seconds, [value if math.isfinite(value) else None for value in one.values.tolist()]]
        for name, one in series.items()
    }
    try:
        write_whole(path, json.dumps({"format": FORMAT, "facts": facts, "series": written}).encode())
    except OSError as error:
        log.warning("Cannot write %s: %s", path, error.strerror)


def restore(path: Path | None) -> tuple[dict[str, Series], dict[str, Any]]:
    """The series and the facts that were saved. Nothing if the file is missing or damaged."""
    if path is None or not path.exists():
        return {}, {}
    try:
        content = json.loads(path.read_text("utf-8"))
        refuse_newer(path, content["format"], FORMAT, "delete the file to fetch its content anew")
        rows = content["series"].items()
        series = {
            name: Series(int(start), int(step), np.array(data, dtype=float)) for name, (start, step, data) in rows
        }
        return series, dict(content["facts"])
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        log.warning("%s is damaged, and its content will be fetched anew: %s", path, error)
        return {}, {}
