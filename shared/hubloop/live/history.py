"""A community on the loads and yields that its meters measured."""

import json
from collections.abc import Mapping

import numpy as np
import yaml

from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.live.replay import replayed
from hubloop.model.sizes import with_design
from hubloop.results import Column, Table
from hubloop.series.series import Series
from hubloop.times import DAY, local_text
from hubloop.transport.codec import inputs_to_message
from hubloop.v1 import inputs_pb2

QUANTITIES = ("demand_kw", "available_kw")
"""What a demand asked for and what a plant could have given, before any shifting or curtailing."""
_LEAST_SHARE = 0.8
"""A meter that has reported in fewer of the cycles is not used."""


def measured(
    inputs: Inputs, design: inputs_pb2.Design | None, telemetry: Mapping[tuple[str, str, str], Series]
) -> Inputs:
    """Over the time that the telemetry covers. `design` holds the sizes that ran; candidates stay candidates."""
    known = np.flatnonzero(np.any([np.isfinite(series.values) for series in telemetry.values()], axis=0))
    if len(known) < 2:
        raise InputError("The hub has measured no load or yield in that time. Choose an earlier --start.")
    any_series, zone = next(iter(telemetry.values())), inputs.community.timezone
    step, stamps = any_series.step_seconds, np.arange(known[0], known[-1] + 1)
    start = any_series.start + int(known[0]) * step
    end = start + len(stamps) * step
    series, members, unmeasured, filled, count = dict(inputs.series), dict(inputs.community.members), [], 0, 0
    for member, name, asset in with_design(inputs, design).community.assets():
        if isinstance(asset, Demand) and asset.power is not None:
            field, quantity, size, unit = "power", "demand_kw", 1.0, "kW"
        elif isinstance(asset, Renewable):
            field, quantity, size, unit = "profile", "available_kw", asset.largest, ""
        else:
            continue
        found = telemetry.get((member, name, quantity))
        if not size or found is None or (good := np.isfinite(found.values[stamps])).mean() < _LEAST_SHARE:
            unmeasured.append(f"{member}.{name}")
            continue
        count, filled, own = count + 1, filled + int((~good).sum()), f"{member}.{name}"
        while own in series:
            own += "'"
        values = np.interp(stamps, stamps[good], found.values[stamps[good]])
        series[own] = Series(start, step, np.maximum(values, 0) / size, unit)
        changed = members[member].assets[name].model_copy(update={field: SeriesUse(series=own)})
        members[member] = members[member].model_copy(update={"assets": members[member].assets | {name: changed}})
    if not count:
        raise InputError("The hub has measured none of this file's demands and renewables. Is it another community's?")
    notes = [f"{count} loads and yields as measured from {local_text(start, zone)} to {local_text(end, zone)}."]
    notes += [f"{filled} missing readings are interpolated."] if filled else []
    notes += [f"Not measured, and so as in the file: {', '.join(unmeasured)}."] if unmeasured else []
    if end - start < 360 * DAY:
        notes.append(f"A design scales these {(end - start) / DAY:.1f} days to a year, whatever their season.")
    community = inputs.community.model_copy(update={"members": members})
    whole = replayed(Inputs(community, series, tuple(notes)), start, end)
    starts = start + step * np.arange(len(stamps), dtype=np.int64)
    cut = {name: Series(start, step, s.means(starts, starts + step), s.unit) for name, s in whole.series.items()}
    used = whole.series_in_use()
    return Inputs(
        community, {name: s for name, s in cut.items() if name in used or np.isfinite(s.values).all()}, whole.notes
    )


def as_file(history: Inputs, csv_name: str) -> tuple[str, Table]:
    """The text of a community file, and the table that it reads its series from."""
    content = json.loads(inputs_to_message(Inputs(history.community, {})).community_json)
    content["description"] = " ".join([content.get("description", ""), *history.notes]).strip()
    # Columns go by number, since a name may hold anything, or begin as another does.
    columns = {name: f"series_{number:05}" for number, name in enumerate(history.series, 1)}
    content["series"] = {
        name: {"file": csv_name, "column": columns[name]} | ({"unit": series.unit} if series.unit else {})
        for name, series in history.series.items()
    }
    table = [Column((columns[name],), series.values) for name, series in history.series.items()]
    text = yaml.safe_dump(content, sort_keys=False, allow_unicode=True, default_flow_style=None, width=120)
    return text, Table(table, next(iter(history.series.values())).starts)
