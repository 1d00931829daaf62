"""Where the year's rounds start: a design on a few evenly spread days."""

from dataclasses import replace

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.community.inputs import Inputs
from hubloop.model.direct import DirectBuilder
from hubloop.model.operation import CO2_BUDGET
from hubloop.model.timeline import Timeline
from hubloop.times import DAY
from hubloop_design.goal import Goal, Optimum
from hubloop_design.master import Master, Trial
from hubloop_design.one_piece import OnePiece

_SAMPLE_DAYS = 6
# The first penalty on slack, as a multiple of what a kWh costs on average.
_BALANCE_PENALTY, _BORDER_PENALTY = 30.0, 10.0


def spread_days(timeline: Timeline, count: int) -> tuple[int, Integers]:
    """The steps in a day, and for each whole day the nearest of `count` evenly spread ones."""
    length = min(max(DAY // timeline.step_seconds, 1), timeline.steps)
    days = timeline.steps // length
    count = min(count, days)
    picked = (np.arange(count) * 2 + 1) * days // (2 * count)
    return length, picked[np.arange(days) * count // days]


def rough_design(inputs: Inputs, timeline: Timeline, goal: Goal) -> Optimum | None:
    length, standing_in = spread_days(timeline, _SAMPLE_DAYS)
    days, sequence = np.unique(standing_in, return_inverse=True)
    sample = timeline.typical([slice(day * length, (day + 1) * length) for day in days], sequence)
    model = OnePiece(inputs, sample, lambda _: None, new_builder=DirectBuilder)
    return model.relaxed(goal) or model.relaxed(replace(goal, max_co2=np.inf))


def first_guess(rough: Optimum | None, master: Master, goal: Goal) -> tuple[Trial, Floats]:
    """A trial, and the first penalties."""
    candidates = master.investment.candidates
    if goal.sizes is not None:
        sizes = np.array([goal.sizes[place] for place in candidates])
    else:
        sizes = master.nearest(
            np.array([rough.sizes[place] if rough else one.max for place, one in candidates.items()])
        )
    imports = rough.quantities() if rough and master.peaks else {}
    peaks = np.array([np.max(imports.get((place, "import_kw", ""), 0.0)) for place, _, _ in master.peaks])
    allowed = np.array([outline.allowed for outline in master.outlines])
    shares = np.where(np.isfinite(allowed), allowed, master.allowed / len(allowed))
    lowest, highest = master.border_limits(sizes)
    trial = Trial(sizes, (lowest + highest) / 2, np.where(np.isfinite(shares), shares, np.nan), peaks)

    turnover = sum(map(abs, rough.costs.values())) if rough else 0.0
    price = turnover / rough.demand_kwh if rough and turnover and rough.demand_kwh else 1.0
    budgets = [_BORDER_PENALTY * (5 if field == CO2_BUDGET else 1) for field in master.budgets]
    return trial, price * np.array([_BALANCE_PENALTY, *[_BORDER_PENALTY] * len(master.carries), *budgets])
