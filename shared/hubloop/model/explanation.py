"""Why a model is infeasible, in the community's own words.

Every balance gets slack, and the least slack that makes the model feasible shows what falls short, where and when.
The limits in the way are those whose loosening would lessen it, which their duals tell.
"""

from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Flags, Floats, Integers
from hubloop.errors import OutOfTimeError
from hubloop.model.highs import Deadline, Point, Program
from hubloop.model.problem import Balance, Limit, Problem
from hubloop.model.relaxation import Relaxation
from hubloop.model.search import TOLERANCE, Effort, fix_choices, search

# Slack stands in for a real demand if it can; fuel from nowhere, or energy thrown away, comes second.
_SURPLUS_WEIGHT, _UNNEEDED_WEIGHT = 30.0, 1000.0
_PATIENCE_SECONDS = 20.0
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class _Fault:
    balance: Balance
    columns: Integers
    """The slack, as one row of columns for each kind of it."""
    amounts: Floats
    missing: bool

    @property
    def first(self) -> int:
        failing = np.flatnonzero(self.amounts > TOLERANCE)
        return int(failing[self.balance.timeline.starts[failing].argmin()])


def explain(problem: Problem, program: Program) -> str:
    """`program` holds the bounds and rows with which `problem` has no solution."""
    problem = replace(
        problem, **{name: getattr(program, name) for name in ("matrix", "row_lower", "row_upper", "lower", "upper")}
    )
    try:
        return _unbalanced(problem) or _conflicting(problem)
    except OutOfTimeError:
        return "No operation meets all demands and limits, and the cause was not found in time. Try a shorter horizon."


def _solve(problem: Problem, weights: Floats) -> tuple[Relaxation, Point | None]:
    relaxation = Relaxation(problem)
    relaxation.set_objective(np.append(np.zeros(problem.width - len(weights)), weights))
    point = relaxation.solve(Deadline())
    if point is not None and point.objective <= TOLERANCE:
        # The relaxation is feasible, so the cause lies in a minimum load or another either-or rule.
        point = search(problem, relaxation, Effort(0.01, deadline=Deadline.after(_PATIENCE_SECONDS)))
        if point is not None:
            fix_choices(problem, relaxation, point.x, np.ones(len(problem.pairs.first), dtype=bool))
    return relaxation, point


def _unbalanced(problem: Problem) -> str:
    if not (balances := problem.balances):
        return ""
    rows = np.concatenate([balance.rows for balance in balances])
    # Of two equal causes the later is named, since a store fails once it is empty and not before.
    hours = np.concatenate([one.timeline.hours * np.linspace(1.001, 1, len(one.rows)) for one in balances])
    problem, needed = problem.with_slack(rows, 1.0)
    problem, unneeded = problem.with_slack(rows, 1.0)
    problem, surplus = problem.with_slack(rows, -1.0)
    problem.upper[needed] = np.concatenate([sum(one.needs.values(), np.zeros(len(one.rows))) for one in balances])
    relaxation, point = _solve(problem, np.concatenate([hours, hours * _UNNEEDED_WEIGHT, hours * _SURPLUS_WEIGHT]))
    if point is None:
        return ""
    faults, first = [], 0
    for balance in balances:
        own = slice(first, first := first + len(balance.rows))
        for columns, missing in ((np.array([needed[own], unneeded[own]]), True), (surplus[None, own], False)):
            if ((amounts := point.x[columns].sum(axis=0)) > TOLERANCE).any():
                faults.append(_Fault(balance, columns, amounts, missing))
    faults.sort(key=lambda fault: fault.balance.timeline.starts[fault.first])
    slack = np.concatenate([needed, unneeded, surplus])
    relaxation.set_bounds(slack, 0.0, np.maximum(point.x[slack], 0.0))
    lines = [f"{_describe(fault)}\n  {_in_the_way(problem, relaxation, fault)}" for fault in faults[:_MOST_NAMED]]
    more = [f"{len(faults) - _MOST_NAMED} more places fail too."] if len(faults) > _MOST_NAMED else []
    return "\n".join(lines + more)


def _describe(fault: _Fault) -> str:
    balance, step, timeline = fault.balance, fault.first, fault.balance.timeline
    members = (
        [balance.member]
        if balance.member
        else [name for name, need in balance.needs.items() if name and need[step] > 0]
    )
    named = ", ".join(f"'{name}'" for name in members[:_MOST_NAMED]) + (" and more" * (len(members) > _MOST_NAMED))
    place = f"member{'s' * (len(members) > 1)} {named}" if members else "the community"
    amount, when = f"{_number(fault.amounts[step])} kW of {balance.carrier}", timeline.text(step)
    text = f"At {when}, {amount} " + (f"is missing for {place}." if fault.missing else f"has nowhere to go in {place}.")
    if (count := np.count_nonzero(fault.amounts > TOLERANCE)) > 1:
        worst = int(fault.amounts.argmax())
        text += (
            f" In all, {count} steps fail by {_number(float(fault.amounts @ timeline.hours))} kWh, "
            f"the worst by {_number(fault.amounts[worst])} kW at {timeline.text(worst)}."
        )
    return text


def _in_the_way(problem: Problem, relaxation: Relaxation, fault: _Fault) -> str:
    own, step = fault.columns[:, fault.first], fault.first
    cost = np.zeros(problem.width)
    cost[own] = 1.0
    with relaxation.trying():
        relaxation.set_bounds(own, 0.0, np.inf)
        relaxation.set_objective(cost)
        point = relaxation.solve(Deadline())
    found: dict[str, tuple[bool, str]] = {}
    for limit in problem.limits if point else ():
        if (binding := _binding(limit, point)).any():
            now = len(binding) == len(fault.amounts) and bool(binding[step])
            value = _value(problem, limit, step if now else int(binding.argmax()))
            if value is not None and (now or limit.field not in found):
                found[limit.field] = (now, value)
    ranked = sorted(found, key=lambda field: (not found[field][0], not field.endswith("limit")))
    remedy = "" if fault.missing else " A `dump`, a store or a `sell_price` would take it."
    if not ranked:
        return f"Nothing there can {'deliver more' if fault.missing else 'take more'} {fault.balance.carrier}.{remedy}"
    named = ", ".join(field + found[field][1] for field in ranked[:_MOST_NAMED])
    more = f", and {len(ranked) - _MOST_NAMED} more" if len(ranked) > _MOST_NAMED else ""
    return f"In the way: {named}{more}.{remedy}"


def _binding(limit: Limit, point: Point | None) -> Flags:
    assert point is not None
    assert point.row_duals is not None
    assert point.reduced_costs is not None
    if limit.on == "rows":
        return np.abs(point.row_duals[limit.indices]) > 1e-7
    return point.reduced_costs[limit.indices] * (1 if limit.on == "lower" else -1) > 1e-7


def _value(problem: Problem, limit: Limit, position: int) -> str | None:
    """The bound, to follow the field's name. None where the field sets no bound."""
    if limit.on == "rows" or limit.field.endswith("min_load"):
        return ""
    bound = abs((problem.upper if limit.on == "upper" else problem.lower)[limit.indices[position]])
    return f" ({_number(bound)})" if np.isfinite(bound) else None


def _conflicting(problem: Problem) -> str:
    """Energy from nowhere does not help, so an asset's own limits contradict each other."""
    limits = [limit for limit in problem.limits if limit.on == "rows"]
    rows = np.concatenate([np.empty(0, dtype=np.int64), *(limit.indices for limit in limits)])
    for balance in problem.balances:
        problem = problem.with_slack(balance.rows, 1.0)[0].with_slack(balance.rows, -1.0)[0]
    problem, under = problem.with_slack(rows, 1.0)
    problem, over = problem.with_slack(rows, -1.0)
    point = _solve(problem, np.ones(2 * len(rows)))[1]
    lines, first = [], 0
    for limit in limits if point else ():
        assert point is not None
        own = slice(first, first := first + len(limit.indices))
        if (failing := (amounts := point.x[under[own]] + point.x[over[own]]) > TOLERANCE).any():
            step = int(failing.argmax())
            timelines = [one.timeline for one in problem.balances if len(one.rows) == len(amounts)]
            when = f" at {timelines[0].text(step)}" if timelines else ""
            lines.append(f"{limit.field} cannot be kept{when}: it is missed by {_number(amounts[step])}.")
    return "\n".join(lines[:_MOST_NAMED]) or "No choice of sizes and no operation keeps all the limits together."


def _number(value: float) -> str:
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
