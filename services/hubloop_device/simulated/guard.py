"""What a member's energy manager does between two set-points, by watching its meter."""

import math
from collections.abc import Sequence

from hubloop_device.simulated.device import ELECTRICITY, NOTHING_KW, Device, Nameplate, Resort, Step
from hubloop_device.simulated.store import Store

_LIMITS = (
    ("import_limit", 1, (Resort.FREE, Resort.STORE, Resort.WAIT, Resort.SIDE)),
    ("export_limit", -1, (Resort.STORE, Resort.WASTE, Resort.MAKE)),
)


def keep_limits(member: Nameplate, devices: Sequence[Device], step: Step) -> None:
    """It turns down what can wait, and sheds no demand. So a limit can still be broken."""
    electric = [device for device in devices if ELECTRICITY in device.flows]
    for field, sign, resorts in _LIMITS:
        for resort, device in ((one, other) for one in resorts if member.has(field) for other in electric):
            excess_kw = -sign * sum(each.flows[ELECTRICITY] for each in electric) - member.at(field, step.start)
            if excess_kw <= NOTHING_KW:
                break
            device.move(ELECTRICITY, sign * excess_kw, resort)


def keep_to_own_use(devices: Sequence[Device]) -> None:
    """A battery that may not export gives at most what the loads take, and likewise for charging from the grid."""
    bound = [one for one in devices if False in (one.nameplate["may_export"], one.nameplate["may_charge_from_grid"])]
    if not bound:
        return
    flows = [one.flows.get(ELECTRICITY, 0.0) for one in devices if not isinstance(one, Store)]
    load_kw, made_kw = -sum(min(flow, 0.0) for flow in flows), sum(max(flow, 0.0) for flow in flows)
    for battery in bound:
        assert isinstance(battery, Store)
        exports, imports = battery.nameplate["may_export"], battery.nameplate["may_charge_from_grid"]
        battery.hold_to(-math.inf if imports else -made_kw, math.inf if exports else load_kw)
        load_kw -= 0.0 if exports else max(battery.flows[ELECTRICITY], 0.0)
        made_kw += 0.0 if imports else min(battery.flows[ELECTRICITY], 0.0)
