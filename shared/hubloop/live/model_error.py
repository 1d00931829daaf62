"""Simulated devices that differ from what the community file says of them, as real ones do."""

import json
import random
from typing import Any

from hubloop.errors import InputError
from hubloop.times import HOUR
from hubloop.v1 import device_pb2

LARGEST_ERROR = 0.5
_ARRIVAL_HOURS = 5.0
"""A car is early or late by its share of this: by up to an hour at an error of 0.2."""
_SCALED = {
    "store": ("size", "power", "self_discharge"),
    "car": ("size", "power"),
    "fleet": ("size", "power"),
    "converter": ("size",),
    "thermal": ("resistance", "capacity"),
}


def check_error(share: float) -> None:
    if not 0 <= share <= LARGEST_ERROR:
        raise InputError(f"model_error: {share:g} is not a share from 0 to {LARGEST_ERROR:g}; write 20% as 0.2.")


def with_error(site: device_pb2.Site, share: float) -> device_pb2.Site:
    """Each parameter is off by between half of `share` and all of it, either way, and the same in every run.

    An efficiency that would rise above 1 falls instead. Demands and the weather stay, since their forecasts err anyway.
    """
    changed = device_pb2.Site()
    changed.CopyFrom(site)
    for member in changed.members if share else ():
        for equipment in member.assets:
            _Strayer(f"{member.member.name}/{equipment.name}", share).change(equipment)
    return changed


class _Strayer:
    def __init__(self, name: str, share: float) -> None:
        self._name, self._share = name, share

    def error(self, what: object) -> float:
        draw = random.Random(f"{self._name}/{what}").random() - 0.5
        return self._share * (draw + (0.5 if draw > 0 else -0.5))

    def factor(self, what: object, efficiency: float = 0.0) -> float:
        error = self.error(what)
        return 1 - error if efficiency <= 1 < efficiency * (1 + error) else 1 + error

    def change(self, equipment: device_pb2.Equipment) -> None:
        fields: dict[str, Any] = json.loads(equipment.fields_json)
        family = fields["family"]
        for field in _SCALED.get(family, ()):
            fields[field] = fields[field] and fields[field] * self.factor(field)
        for field in [one for one in fields if one.endswith("charge_efficiency") or one.startswith("yield ")]:
            fields[field] *= self.factor(field, fields[field])
        for field in [one for one in equipment.varying if one.startswith("yield ")]:
            values = equipment.varying[field].values
            factor = self.factor(field, max(values))
            values[:] = [value * factor for value in values]
        if fields.get("type") == "refrigerator":
            for inlet in fields["inlets"].values():
                inlet[1] *= self.factor("cop")
        for index, phase in enumerate(fields["phases"] if family == "appliance" else ()):
            phase |= {field: value * self.factor((index, field)) for field, value in phase.items()}
        for crossing in fields["crossings"] if family == "fleet" else ():
            crossing[2] *= self.factor((crossing[0], "energy"))
        if family == "car":
            self._change_visits(fields["visits"])
        equipment.fields_json = json.dumps(fields)

    def _change_visits(self, visits: list[list[float]]) -> None:
        """Each arrival comes at another time, after a longer or a shorter drive. It leaves when it said it would."""
        left, charge = 0.0, 1.0
        for visit in visits:
            arrive, depart, arrival_soc, departure_soc = visit
            late = self.error((arrive, "time")) * min(_ARRIVAL_HOURS * HOUR, depart - arrive, arrive - left)
            driven = max(charge - arrival_soc, 0.0)
            visit[0], visit[2] = round(arrive + late), max(arrival_soc - driven * self.error((arrive, "drive")), 0.0)
            left, charge = depart, departure_soc
