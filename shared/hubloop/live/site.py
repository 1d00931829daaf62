"""A community as nameplate data and plain series, for simulated devices that load no optimiser."""

import json
from collections.abc import Collection, Mapping

import numpy as np

from hubloop.community.fields import ELECTRICITY, DailyPattern, Section, SeriesUse, Tariff
from hubloop.community.inputs import Inputs
from hubloop.live.nameplates import nameplate
from hubloop.series.series import Series
from hubloop.transport.codec import series_to_message
from hubloop.v1 import device_pb2


def describe(inputs: Inputs, start: int, end: int, step: int, members: Collection[str] = ()) -> device_pb2.Site:
    """The truth from `start` to `end`, for some members or all. Every size must be fixed."""
    community, starts = inputs.community, np.arange(start, end, step, dtype=np.int64)
    chosen = {name: member for name, member in community.members.items() if not members or name in members}

    def equipment(name: str, part: Section, more: Mapping[str, object]) -> device_pb2.Equipment:
        message, fields = device_pb2.Equipment(name=name), part.model_dump(mode="json", exclude={"assets"})
        for field, value in [*part, *more.items()]:
            if isinstance(value, SeriesUse | DailyPattern | Tariff):
                values = inputs.values(value, starts, starts + step)
                message.varying[field].CopyFrom(series_to_message(Series(start, step, values)))
                fields.pop(field, None)
            elif field in more:
                fields[field] = value
        message.fields_json = json.dumps(fields)
        return message

    def carriers(price: str, member: str) -> list[str]:
        serving = (each for each in community.supplies.values() if each.members is None or member in each.members)
        return sorted({each.carrier for each in serving if getattr(each, price) is not None and each.size != 0})

    site = device_pb2.Site(timezone=community.timezone)
    for name, member in chosen.items():
        buys, sells = carriers("buy_price", name), carriers("sell_price", name)
        described = site.members.add(member=equipment(name, member, {}))
        described.buys.extend(carrier for carrier in buys if carrier != ELECTRICITY)
        described.sells.extend(carrier for carrier in sells if carrier != ELECTRICITY)
        for asset_name, asset in member.assets.items():
            described.assets.append(equipment(asset_name, asset, nameplate(asset, name, inputs, start, end)))
    grids = [each for each in community.supplies.values() if each.carrier == ELECTRICITY and each.size != 0]
    # A part of the community has the rest to lean on.
    partial = len(chosen) < len(community.members)
    site.can_import = partial or any(grid.buy_price is not None and grid.import_limit != 0 for grid in grids)
    site.can_export = partial or any(grid.sell_price is not None and grid.export_limit != 0 for grid in grids)
    for name, link in community.links.items():
        if link.sender in chosen and link.receiver in chosen:
            site.links.append(equipment(name, link, {"efficiency": link.efficiency}))
    return site
