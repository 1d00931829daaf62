"""The reduced LP against the whole one, on random programs of the same build as a week."""

import numpy as np
import pytest

from hubloop.model.direct import DirectBuilder
from hubloop.model.highs import Deadline
from hubloop.model.reduced import Reduced
from hubloop.model.relaxation import Relaxation
from hubloop.model.solution import audit

STEPS = 12


def week(random):
    """Two roofs, a lossless store and a limited supply, for a load that they cannot always serve."""
    builder = DirectBuilder()
    sizes = builder.variables(3, 0.0, 20.0)
    roofs = [builder.variables(STEPS) for _ in range(2)]
    for roof, size in zip(roofs, sizes, strict=False):
        builder.at_most(roof, np.maximum(random.normal(0.3, 0.4, STEPS), 0) * np.full(1, size, dtype=object))
    charge, discharge, level = (builder.variables(STEPS, 0.0, most) for most in (4.0, 3.0, np.inf))
    builder.at_most(level, sizes[2:])
    builder.at_most(sizes[2:] * 0.1, level)
    builder.equal(level, np.roll(level, 1) + charge - discharge)
    bought = builder.variables(STEPS, 0.0, 4.0)
    builder.add("cost", bought * random.uniform(-0.1, 0.5, STEPS))
    builder.add("cost", sizes * 0.05)
    rows = builder.equal(roofs[0] + roofs[1] + discharge - charge + bought, random.uniform(1, 7, STEPS))
    columns = builder.columns(sizes)
    problem, under = builder.compile().with_slack(rows, 1.0)
    problem, over = problem.with_slack(rows, -1.0)
    return problem, columns, np.array([under, over])


@pytest.mark.parametrize("seed", range(20))
def test_it_has_the_whole_optimum_and_its_cuts_lie_below_every_other(seed):
    random = np.random.default_rng(seed)
    problem, sizes, slack = week(random)
    reduced, whole, found = Reduced(problem, sizes, sizes, slack), Relaxation(problem), []
    # A penalty below the dearest price makes slack worth using where it is not needed.
    penalty = random.choice([0.3, 5.0])
    for _ in range(8):
        values = random.uniform(0, 20, 3) * (random.random(3) > 0.3)
        for one in (reduced, whole):
            one.set_bounds(sizes, values, values)
            one.set_costs(slack.ravel(), penalty)
        point = reduced.solve(Deadline())
        assert point.objective == pytest.approx(whole.solve(Deadline()).objective, abs=1e-7)
        audit(problem, whole.program, point.x)
        found.append((values, point.objective, point.reduced_costs[sizes]))
    for at, value, slopes in found:
        assert all(value + slopes @ (other - at) <= there + 1e-7 for other, there, _ in found)


def test_bounds_that_cross_have_no_solution():
    problem, sizes, slack = week(np.random.default_rng(0))
    reduced = Reduced(problem, sizes, sizes, slack)
    reduced.set_bounds(sizes, [1.0, 1.0, -1.0], [1.0, 1.0, -1.0])
    assert reduced.solve(Deadline()) is None
