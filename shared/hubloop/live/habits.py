"""What the day-ahead plan should expect of members that care for more than cost."""

from dataclasses import replace

import numpy as np

from hubloop.assets.building import Building
from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.series.series import Series


def as_lived(inputs: Inputs, start: int, end: int, step: int) -> Inputs:
    """Each building's band is drawn in towards its set point, by comfort's share of the weights for comfort and cost.

    The day-ahead plan minimises cost. On the whole band it would bid for rooms at their coldest, which no one keeps.
    """
    starts, series, members = np.arange(start, end, step, dtype=np.int64), dict(inputs.series), {}
    for member_name, member in inputs.community.members.items():
        assets, weights = dict(member.assets), member.weights
        for name, asset in member.assets.items():
            if isinstance(asset, Building) and asset.setpoint is not None and weights.comfort:
                lowest, highest, aim = (
                    inputs.values(one, starts, starts + step)
                    for one in (asset.min_temperature, asset.max_temperature, asset.setpoint)
                )
                update, share = {}, weights.comfort / (weights.comfort + weights.cost)
                for field, limit in (("min_temperature", lowest), ("max_temperature", highest)):
                    update[field] = SeriesUse(series=f"lived {member_name}.{name}.{field}")
                    drawn_in = limit + share * (np.clip(aim, lowest, highest) - limit)
                    series[update[field].series] = Series(start, step, drawn_in)
                assets[name] = asset.model_copy(update=update)
        members[member_name] = member.model_copy(update={"assets": assets})
    return replace(inputs, community=inputs.community.model_copy(update={"members": members}), series=series)
