"""From a community file to all that a run needs."""

from datetime import datetime
from pathlib import Path

import numpy as np
from pydantic import ValidationError

from hubloop.community.document import parse
from hubloop.community.fields import duration_seconds
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop.series.units import Unit, parse_unit
from hubloop.times import instant


def load(path: Path | str, cover: tuple[int, int] | None = None) -> Inputs:
    """Reads a community file and its series. `cover` is the span of instants that the run asks for, if any."""
    path = Path(path)
    try:
        document = parse(path.read_text(encoding="utf-8-sig"), str(path))
        sources = document.pop("series", None) or {}
        community = Community.model_validate(document)
    except (OSError, ValidationError) as error:
        raise InputError(f"{path}: {error}") from None
    series, files = {}, {}
    for name, source in sources.items():
        zone = source.get("timezone", community.timezone)
        if "file" in source:
            import pandas as pd

            if source["file"] not in files:
                files[source["file"]] = pd.read_csv(path.parent / source["file"])
            table = files[source["file"]]
            start, second = (instant(datetime.fromisoformat(text), zone) for text in table.iloc[:2, 0])
            step, values = second - start, table[source.get("column", table.columns[1])].to_numpy(float)
        else:
            start, step = instant(datetime.fromisoformat(source["start"]), zone), duration_seconds(source["step"])
            values = np.array(source["values"], dtype=float)
        unit = parse_unit(source.get("unit", "")) or Unit("")
        values = values * unit.factor * (3600 / step if unit.base == "kWh" else 1)
        series[name] = Series(start, step, values, "kW" if unit.base == "kWh" else unit.base)
    return Inputs(community, series)
