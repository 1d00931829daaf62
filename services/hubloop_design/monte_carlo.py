"""How a design's sizes and cost spread when its costs and inputs are uncertain."""

from collections.abc import Callable, Mapping
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.assets.sized import Candidate
from hubloop.community.faults import FieldPath
from hubloop.community.inputs import Inputs
from hubloop.crew import each
from hubloop.errors import InfeasibleError, OutOfTimeError
from hubloop.model.sizes import Place, sized_parts
from hubloop.results import Column, OnProgress, Progress, Result, Table
from hubloop.sampling import factors, share_chosen, spread_of
from hubloop.v1 import design_pb2
from hubloop_design.goal import Optimum
from hubloop_design.scaling import name_of, path_of, scaled

_COST_SPREAD, _INPUT_SPREAD = 0.1, 0.05


@dataclass(frozen=True)
class _Outcome:
    sizes: Mapping[Place, float]
    cost: float
    co2: float


def monte_carlo(
    inputs: Inputs, options: design_pb2.DesignOptions, solve: Callable[[Inputs], Optimum], on_progress: OnProgress
) -> Result:
    """What joins the design's summary and tables. `solve` designs a sample, and must pickle."""
    cost_spread = options.cost_spread if options.HasField("cost_spread") else _COST_SPREAD
    input_spread = options.input_spread if options.HasField("input_spread") else _INPUT_SPREAD
    costs, amounts = _uncertain(inputs)
    spreads = dict.fromkeys(costs, cost_spread) | dict.fromkeys(amounts, input_spread)
    drawn, solved, notes = factors(spreads, options.samples, options.seed), dict[int, _Outcome](), list[str]()
    failed: list[str] = []
    with closing(each(partial(_outcome, solve, inputs, costs | amounts), drawn)) as outcomes_in_turn:
        for index in range(len(drawn)):
            on_progress(Progress(f"Sample {index + 1} of {len(drawn)}", index / len(drawn)))
            try:
                outcome = next(outcomes_in_turn)
            except OutOfTimeError:
                notes.append(f"The time limit ended the Monte Carlo run after {index} of {len(drawn)} samples.")
                break
            if isinstance(outcome, str):
                failed.append(outcome)
            else:
                solved[index] = outcome
    if failed:
        notes.append(f"{len(failed)} samples have no design, and are left out of the spreads. The first: {failed[0]}")
    parts = {place: part for place, part in sized_parts(inputs.community) if isinstance(part.size, Candidate)}
    sizes = {place: [one.sizes[place] for one in solved.values()] for place in parts if solved}
    outcomes = {
        "annual_cost": [one.cost for one in solved.values()],
        "annual_co2": [one.co2 for one in solved.values()],
    }
    technologies: dict[str, list[float]] = {}
    for place, own in sizes.items():
        kind = getattr(parts[place], "type", name_of(place))
        before = technologies.get(kind, [0.0] * len(own))
        technologies[kind] = [total + size - parts[place].existing for total, size in zip(before, own, strict=True)]
    summary: dict[str, Any] = {
        "samples": len(solved),
        "infeasible": len(failed),
        "seed": options.seed,
        "cost_spread": cost_spread,
        "input_spread": input_spread,
        **{name: spread_of(values) if solved else None for name, values in outcomes.items()},
        "sizes": {
            name_of(place): spread_of(own) | {"chosen": share_chosen([size - parts[place].existing for size in own])}
            for place, own in sizes.items()
        },
        "technologies": {kind: share_chosen(added) for kind, added in technologies.items()},
    }
    columns = [Column(("sample",), np.array(list(solved)) + 1.0)]
    columns += [Column(("factor", name), np.array([drawn[index][name] for index in solved])) for name in spreads]
    columns += [Column((name,), np.array(values)) for name, values in outcomes.items()]
    columns += [Column(("size", name_of(place)), np.array(own)) for place, own in sizes.items()]
    return Result({"monte_carlo": summary, "notes": notes}, {"samples": Table(columns)})


def _outcome(
    solve: Callable[[Inputs], Optimum],
    inputs: Inputs,
    fields: Mapping[str, list[FieldPath]],
    drawn: Mapping[str, float],
) -> _Outcome | str:
    """Or else why the sample has no design."""
    try:
        optimum = solve(scaled(inputs, {path: drawn[name] for name, paths in fields.items() for path in paths}))
    except InfeasibleError as error:
        return str(error)
    return _Outcome(dict(optimum.sizes), optimum.cost, optimum.co2)


def _uncertain(inputs: Inputs) -> tuple[dict[str, list[FieldPath]], dict[str, list[FieldPath]]]:
    """The fields behind each uncertain cost and input. All assets of one technology move together."""
    community = inputs.community
    costs: dict[str, list[FieldPath]] = {}
    amounts: dict[str, list[FieldPath]] = {}
    for place, part in sized_parts(community):
        fields = [one for one in ("capex", "capex_fixed", "capex_per_m") if getattr(part, one, 0.0)]
        if fields and isinstance(part.size, Candidate):
            name = f"{getattr(part, 'type', place.section)} capex"
            costs.setdefault(name, []).extend((*path_of(place), field) for field in fields)
    for name in community.supplies:
        costs[f"{name} prices"] = [("supplies", name, "buy_price"), ("supplies", name, "sell_price")]
    for member, name, asset in community.assets():
        path = ("members", member, "assets", name)
        if isinstance(asset, Demand):
            amounts.setdefault(f"{asset.carrier} demand", []).extend([(*path, "power"), (*path, "annual_energy")])
        elif isinstance(asset, Renewable):
            amounts.setdefault(f"{asset.type} yield", []).append((*path, "profile"))
    return costs, amounts
