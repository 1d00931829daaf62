"""A year under priority rules: its schedule, its costs, and what the rules leave out."""

from collections import defaultdict
from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.battery import Battery
from hubloop.assets.conversion import Conversion
from hubloop.assets.demand import Demand
from hubloop.assets.dump import Dump
from hubloop.assets.renewable import Renewable
from hubloop.assets.store import Store
from hubloop.community.fields import ELECTRICITY
from hubloop.model.sizes import Place
from hubloop_design.investment import INVESTMENT, UPKEEP
from hubloop_design.lifecycle import use_of
from hubloop_design.rule_plant import RulePlant
from hubloop_design.rules import Passage, run_rules
from hubloop_design.year import NOTHING, Costs, Year, label_of

_Rows = dict[tuple[Place, str, str], Floats]


@dataclass(frozen=True, eq=False)
class Ruled:
    year: Year
    co2: float
    spilled_kwh: float
    """A surplus that had nowhere to go, not even by curtailment."""
    stored_change_kwh: float
    notes: list[str]


def under_rules(optimised: Year) -> Ruled:
    plant = RulePlant(optimised)
    passage, kwh = run_rules(plant), optimised.kwh
    left = [passage.slots[slot] for slot in plant.nodes.values()]
    unserved, spilled = (round(sum((kwh(np.maximum(sign * one, 0.0)) for one in left), 0.0), 4) for sign in (-1, 1))
    year = replace(optimised, quantities=_schedule(plant, passage), unserved_kwh=unserved)
    year = replace(year, costs=_costs(plant, passage, year))
    co2 = sum((kwh(year.row(tap.place, "import_kw") * plant.values(tap.supply.co2)) for tap in plant.taps), 0.0)
    change = sum(passage.gained_kwh.values()) * year.timeline.scale
    return Ruled(year, co2, spilled, change, _outcomes(plant, passage, year, co2) + _left_out(plant, year))


def _loads(plant: RulePlant, passage: Passage) -> _Rows:
    slots, steps = passage.slots, plant.timeline.steps
    rows: _Rows = defaultdict(lambda: np.zeros(steps))
    for (place, node), flow in plant.given.items():
        rows[place, f"{node.carrier}_kw", ""] += flow
    for node, slot in plant.nodes.items():
        # What is missing is shared among a node's loads by their size.
        loads = {place: np.maximum(-flow, 0.0) for (place, at), flow in plant.given.items() if at == node}
        if (missing := np.maximum(-slots[slot], 0.0)).max() > NOTHING:
            for place, load in loads.items():
                if load.any():
                    lost = missing * load / np.maximum(sum(loads.values()), 1e-12)
                    rows[place, "lost_kw", ""] += lost
                    rows[place, f"{node.carrier}_kw", ""] += lost
    return rows


def _schedule(plant: RulePlant, passage: Passage) -> _Rows:
    slots, rows = passage.slots, _loads(plant, passage)
    for outlet in plant.outlets:
        rows[outlet.place, f"{outlet.node.carrier}_kw", ""] -= slots[outlet.slot]
        if (outlet.place, outlet.node) in plant.given:
            rows[outlet.place, "curtailed_kw", ""] += slots[outlet.slot]
    for tank in plant.tanks:
        rows[tank.place, f"{tank.node.carrier}_kw", ""] += slots[tank.slot]
        rows[tank.place, "level_kwh", ""] += passage.levels[tank]
    for machine in plant.machines:
        taken, place = slots[machine.slot], machine.place
        if not place.member:
            forward = machine.input.member == plant.optimised.inputs.community.links[place.name].sender
            rows[place, "sent_kw", ""] += taken if forward else -taken
            continue
        rows[place, f"{machine.input.carrier}_kw", ""] -= taken
        for node in machine.yields:
            rows[place, f"{node.carrier}_kw", ""] += [machine.output(node, one, step) for step, one in enumerate(taken)]
    for tap in plant.taps:
        for node, slot in tap.slots.items():
            for member in {"", node.member}:
                rows[tap.place, "import_kw", member] += np.maximum(slots[slot], 0.0)
                rows[tap.place, "export_kw", member] += np.maximum(-slots[slot], 0.0)
    return {key: np.round(rows[key], 9) + 0.0 for key in sorted(rows)}


def _costs(plant: RulePlant, passage: Passage, year: Year) -> Costs:
    """At the prices that the optimiser pays."""
    kwh, costs = year.kwh, defaultdict[tuple[str, Place], float](float)
    for (part, place), cost in plant.optimised.costs.items():
        # A charger's upkeep is booked to the vehicles that use it, and those follow the optimiser.
        if part in (INVESTMENT, UPKEEP) or (place in plant.followers and part != "reserve"):
            costs[part, place] = cost
    for place, asset in year.assets():
        use, size, flows = use_of(year, place), year.sizes.get(place, 0.0), year.flows(place)
        if isinstance(asset, Demand):
            costs["lost load", place] = (asset.lost_load_price or 0.0) * kwh(year.row(place, "lost_kw"))
        elif isinstance(asset, Conversion):
            costs["running", place] = asset.running_cost * size * (use.hours or 0.0)
            costs["starts", place] = (asset.start_cost + asset.stop_cost) * size * (use.starts or 0.0)
        elif isinstance(asset, Renewable | Store | Dump):
            (flow,) = flows.values()
            costs["variable upkeep", place] = asset.variable_om * kwh(
                -flow if isinstance(asset, Dump) else flow.clip(0)
            )
        if isinstance(asset, Renewable):
            costs["curtailment", place] = asset.curtailment_price * kwh(year.row(place, "curtailed_kw"))
        elif isinstance(asset, Store):
            costs["wear", place] = asset.wear_cost * 2 * size * (use.cycles or 0.0)
    for machine in plant.machines:
        if price := year.parts[machine.place].variable_om:
            made = [machine.output(machine.main, one, step) for step, one in enumerate(passage.slots[machine.slot])]
            costs["variable upkeep", machine.place] += price * kwh(np.array(made))
    months, count = year.timeline.months()
    for tap in plant.taps:
        place, bought, sold = tap.place, year.row(tap.place, "import_kw"), year.row(tap.place, "export_kw")
        costs["purchases", place] = 0.0 if tap.buy_price is None else kwh(bought * tap.buy_price)
        costs["sales", place] = 0.0 if tap.sell_price is None else -kwh(sold * tap.sell_price)
        costs["variable upkeep", place] = tap.supply.variable_om * kwh(bought)
        costs["peaks", place] = tap.supply.peak_price * 12 / count * sum(bought[one].max() for one in months.values())
    return {key: float(cost) for key, cost in costs.items() if cost}


def _outcomes(plant: RulePlant, passage: Passage, year: Year, co2: float) -> list[str]:
    """Why the two costs cannot simply be compared."""
    notes, limits = [], year.inputs.community.design
    for node, slot in plant.nodes.items():
        left, where = passage.slots[slot], f"{node.carrier} at {node.member}" if node.member else node.carrier
        if (steps := np.flatnonzero(left < -NOTHING)).size:
            notes.append(
                f"The rules leave {year.kwh(np.maximum(-left, 0.0)):,.0f} kWh of {where} a year unserved, first at "
                f"{year.timeline.text(int(steps[0]))}. Their cost counts that only where it has a lost_load_price."
            )
        if (left > NOTHING).any():
            notes.append(
                f"The rules throw away {year.kwh(left.clip(0)):,.0f} kWh of {where} a year, for which there is no dump."
            )
    notes += [
        f"Under the rules {label_of(tank.place)} ends {abs(gained):,.0f} kWh {'above' if gained > 0 else 'below'} "
        "its first level. Their cost puts no value on that."
        for tank, gained in passage.gained_kwh.items()
        if abs(gained) * year.timeline.scale > 0.01 * tank.size
    ]
    if limits.max_co2 is not None and co2 > limits.max_co2 * (1 + NOTHING):
        notes.append(f"The rules emit {co2:,.0f} kg of CO2 a year, which is above design.max_co2.")
    return notes


def _left_out(plant: RulePlant, year: Year) -> list[str]:
    community, found = year.inputs.community, defaultdict[str, list[str]](list)
    for place, asset in year.assets():
        if year.sizes.get(place, 1.0) <= NOTHING:
            continue
        cases = {
            "No rule covers these, so they keep the optimised schedule": place in plant.followers,
            "The rules move no load of": isinstance(asset, Demand) and asset.shift,
            "The rules spread evenly the yearly energy of": isinstance(asset, Demand) and asset.power is None,
            "The rules ignore the ramp, min_up and min_down of": isinstance(asset, Conversion)
            and (asset.ramp or asset.min_up or asset.min_down),
            "The rules ignore may_export and may_charge_from_grid of": isinstance(asset, Battery)
            and not (asset.may_export and asset.may_charge_from_grid),
        }
        for text in (text for text, holds in cases.items() if holds):
            found[text].append(label_of(place))
    for name, member in community.members.items():
        net = -sum(year.row(Place("assets", name, asset), f"{ELECTRICITY}_kw") for asset in member.assets)
        for sign, field, limit in ((1, "import_limit", member.import_limit), (-1, "export_limit", member.export_limit)):
            if limit is not None and (sign * net > plant.values(limit) + NOTHING).any():
                found[f"The rules exceed the {field} of"].append(name)
    limits = [name for name in ("max_lost_load", "min_renewable_share") if getattr(community.design, name) is not None]
    names = [f"design.{name}" for name in limits] + ["reserve"] * (community.reserve is not None)
    if names:
        found["The rules do not steer by"] = names
    return [f"{text}: {', '.join(names)}." for text, names in found.items()]
