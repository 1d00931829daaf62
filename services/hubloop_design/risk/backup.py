"""The cheapest sizes with which an outage loses no demand, whenever it starts.

The sizes must carry some outages, each a model of its own. The survival rule then tries every start, and the worst
that fail join the model, until none fails or the model already holds them.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from hubloop.arrays import Floats
from hubloop.assets.store import Store
from hubloop.community.faults import FieldPath
from hubloop.community.inputs import Inputs
from hubloop.community.risk_rules import RiskRules
from hubloop.model.direct import DirectBuilder
from hubloop.model.highs import Deadline
from hubloop.model.operation import Operation
from hubloop.model.sizes import Place, with_sizes
from hubloop.model.solver import Solver
from hubloop.model.tables import Quantities
from hubloop.model.timeline import Timeline
from hubloop_design.investment import Investment
from hubloop_design.risk.outages import demands_of, in_emergency, without
from hubloop_design.risk.survival import Survival
from hubloop_design.scaling import path_of, scaled, with_values

_GAP = 1e-3
_ADDED_A_ROUND, _MOST_ROUNDS = 4, 15


@dataclass(frozen=True, eq=False)
class Sizing:
    sizes: Mapping[Place, float]
    """Of the candidates, in total."""
    annual_cost: float
    """The annuity and the fixed upkeep of what is added."""
    investment: float
    starts: Sequence[int]
    """The steps whose outages the model holds."""
    covered: float
    """The share of all starts that the model holds or the survival rule gets through."""


def size_backup(
    inputs: Inputs,
    timeline: Timeline,
    normal: Quantities,
    parts: Collection[FieldPath],
    steps: int,
    rules: RiskRules,
    deadline: Deadline,
) -> Sizing:
    """For an outage of so many steps. Raises InfeasibleError if the candidates' limits are in the way."""
    demands = demands_of(inputs.community)
    strict = with_values(in_emergency(inputs), {(*path, "lost_load_price"): None for path in demands})
    critical = {(*path, field): rules.critical_share for path in demands for field in ("power", "annual_energy")}
    failed = without(scaled(strict, critical), parts)
    investment = Investment(inputs.community)
    sizes = existing = {place: size.existing for place, size in investment.candidates.items()}
    starts: list[int] = []
    for number in range(_MOST_ROUNDS + 1):
        survival = Survival(with_sizes(inputs, sizes), timeline, normal, parts, rules.critical_share)
        levels = {at: np.full(timeline.steps, _ready(one, rules) * one.existing) for at, one in survival.stores.items()}
        missing = survival.live(levels, steps)[1][: timeline.steps - steps + 1]
        missing[starts] = 0.0
        # The rule sees electricity alone, so the model is asked at least once.
        worst = _worst(missing, steps) or ([] if starts else [0])
        if not worst or number == _MOST_ROUNDS:
            break
        starts += worst
        outages = [timeline.part(start, start + steps) for start in starts]
        sizes = _sized(failed, investment, outages, parts, rules, deadline)
    cost = sum(investment.costs(sizes).values()) - sum(investment.costs(existing).values())
    paid = sum(investment.parts[place].investment(size - existing[place]) for place, size in sizes.items())
    return Sizing(sizes, cost, paid, sorted(starts), float(np.mean(missing == 0)))


def _ready(store: Store, rules: RiskRules) -> float:
    return min(max(rules.backup.soc, store.min_soc), store.max_soc)


def _worst(missing: Floats, steps: int) -> list[int]:
    """Neighbouring starts share most of their hours, so only one of them is taken."""
    missing, found = missing.copy(), list[int]()
    while missing.any() and len(found) < _ADDED_A_ROUND:
        found.append(start := int(missing.argmax()))
        missing[max(start - steps // 2, 0) : start + steps // 2 + 1] = 0.0
    return found


def _sized(
    failed: Inputs,
    investment: Investment,
    outages: Sequence[Timeline],
    parts: Collection[FieldPath],
    rules: RiskRules,
    deadline: Deadline,
) -> dict[Place, float]:
    builder = DirectBuilder()
    chosen = investment.build(builder)
    columns = dict(zip(chosen, builder.columns(np.array(list(chosen.values()), dtype=object)).tolist(), strict=True))
    working = {place: size for place, size in chosen.items() if path_of(place) not in parts}
    # Without weight, the outages' running costs stay out of the objective.
    operations = [Operation(builder, failed, hours, sizes=working, probability=0.0) for hours in outages]
    solver = Solver(problem := builder.compile())
    for carry in (carry for operation in operations for carry in operation.carries):
        if isinstance(store := investment.parts.get(carry.place), Store) and path_of(carry.place) not in parts:
            row, ready = np.zeros((1, problem.width)), _ready(store, rules)
            row[0, carry.incoming] = 1.0
            if carry.place in columns:
                row[0, columns[carry.place]] = -ready
            held = np.array([0.0 if carry.place in columns else ready * store.existing])
            solver.relaxation.add_rows(sparse.csr_array(row), np.array([-np.inf]), held)
    x = solver.solve(_GAP, deadline.left).point.x
    sizes = investment.tidy(x[[columns[place] for place in investment.candidates]])
    if investment.refine(sizes, 0.1 * _GAP * sum(investment.costs(sizes).values())):
        return _sized(failed, investment, outages, parts, rules, deadline)
    return sizes
