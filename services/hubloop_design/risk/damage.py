"""What an outage costs a community that did not see it coming.

damage = the cost of the outage's hours with the failure − their cost without it, both from the same state
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.assets.store import Cells, Store
from hubloop.community.design_rules import DesignRules
from hubloop.community.faults import FieldPath
from hubloop.community.inputs import Inputs
from hubloop.errors import InfeasibleError
from hubloop.model.direct import DirectBuilder
from hubloop.model.highs import Deadline
from hubloop.model.operation import Operation
from hubloop.model.records import Shortfall
from hubloop.model.sizes import Place
from hubloop.model.solver import Solver
from hubloop.model.states import States, states_after
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop.results import OnProgress
from hubloop_design.designing import DEFAULT_GAP, DEFAULT_GAP_WITH_SWITCHES
from hubloop_design.goal import Goal, has_switches
from hubloop_design.risk.outages import demands_of, in_emergency, without
from hubloop_design.scaling import path_of, with_values
from hubloop_design.whole_axis import whole_axis

# Per kWh. It keeps a store from being emptied and filled again where that neither costs nor earns anything.
_LEAST_WEAR = 1e-5


@dataclass(frozen=True)
class Damage:
    cost: float
    unserved_kwh: float
    shortfalls: tuple[Shortfall, ...] = ()
    """Wishes that the outage makes the community miss. They have no price."""


def normal_year(inputs: Inputs, timeline: Timeline, deadline: Deadline, on_progress: OnProgress) -> Quantities:
    """The cheapest schedule without any outage. The limits and the margin of `design` do not bind it."""
    assets = [asset for _, _, asset in inputs.community.assets() if not isinstance(asset, Store) or asset.existing]
    if all(isinstance(asset, Demand | Renewable) for asset in assets):
        return {}  # Nothing carries a state into an outage.
    gap = DEFAULT_GAP_WITH_SWITCHES if has_switches(inputs.community) else DEFAULT_GAP
    stores = {
        Place("assets", member, name): one for member, name, one in inputs.community.assets() if isinstance(one, Store)
    }
    wear = {(*path_of(place), "wear_cost"): max(store.wear_cost, _LEAST_WEAR) for place, store in stores.items()}
    usual = with_values(inputs, {("design",): DesignRules(), **wear})
    with whole_axis(usual, timeline.yearly(), on_progress) as optimiser:
        quantities = dict(optimiser.solve(Goal(gap, deadline)).quantities())
    # A store that never fills could run at a higher level for the same cost, and any operator would let it.
    for place, store in stores.items():
        if not store.self_discharge:
            level = quantities[key := (place, "level_kwh", "")]
            quantities[key] = level + max(store.max_soc * store.existing - level.max(), 0.0)
    return quantities


def state_before(step: int, normal: Quantities, inputs: Inputs, timeline: Timeline) -> States:
    """The normal year is a cycle, so its end precedes its first step. Stores may be emptied from here on."""
    states = dict(states_after(normal, in_emergency(inputs), timeline, {}, step or timeline.steps))
    for member, name, asset in inputs.community.assets():
        if isinstance(asset, Cells):
            states[member, name] = {**states.get((member, name), {}), "final_level_kwh": 0.0}
    return states


def damage_of(
    inputs: Inputs,
    parts: Collection[FieldPath],
    hours: Timeline,
    states: States,
    price: float | None,
    deadline: Deadline,
) -> Damage:
    """`price` is that of lost load, for demands without their own."""
    prices = {
        (*path, "lost_load_price"): price
        for path, demand in demands_of(inputs.community).items()
        if demand.lost_load_price is None
    }
    sound = with_values(in_emergency(inputs), prices)
    # What a failed store holds is out of reach, and a failed unit stops at once.
    left = {key: state for key, state in states.items() if ("members", key[0], "assets", key[1]) not in parts}
    usual = _run(sound, hours, states, deadline)
    try:
        failed = _run(without(sound, parts), hours, left, deadline)
    except InfeasibleError as error:
        cure = "\nGive `risk.lost_load_price`, or each demand its own, so that load may be lost." * (price is None)
        raise InfeasibleError(f"{error}{cure}") from None
    known = {(one.member, one.asset, one.wish): one.amount for one in usual.shortfalls}
    more = (
        replace(one, amount=one.amount - known.get((one.member, one.asset, one.wish), 0)) for one in failed.shortfalls
    )
    unserved = max(failed.unserved_kwh - usual.unserved_kwh, 0.0)
    return Damage(failed.cost - usual.cost, unserved, tuple(one for one in more if one.amount > 1e-5))


def _run(inputs: Inputs, hours: Timeline, states: States, deadline: Deadline) -> Damage:
    builder = DirectBuilder()
    operation = Operation(builder, inputs, hours, states=states)
    solution = Solver(builder.compile()).solve(seconds=deadline.left)
    return Damage(solution.total("cost"), solution.total("lost_kwh"), tuple(operation.shortfalls(solution)))
