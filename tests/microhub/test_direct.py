import numpy as np
import pytest

from hubloop.community.loading import load
from hubloop.model.builder import Builder
from hubloop.model.direct import DirectBuilder
from hubloop.model.operation import Operation
from hubloop.model.solver import Solver
from hubloop.model.timeline import Timeline

COMMUNITY = """
format: 1
name: x
timezone: UTC
supplies:
  grid: {buy_price: {daily: {"00:00": 0.1, "02:00": 0.4}}, sell_price: 0.05, peak_price: 1}
  gas: {carrier: gas, buy_price: 0.1, annual_limit: 1000000}
members:
  a:
    assets:
      load: {type: demand, power: 3, shift: {share: 0.2}, lost_load_price: 5}
      pv: {type: pv, size: 4, profile: 0.5}
      battery: {type: battery, size: 10, wear_cost: 0.01, min_soc: 0.6}
      engine: {type: chp, size: 5, efficiency_curve: [[0.4, 0.2], [1, 0.3]], heat_efficiency: 0.5, min_up: 2h, ramp: 1}
      pump: {type: heat_pump, size: 9, cop: 3, cooling_cop: 2}
  b:
    assets:
      heat: {type: demand, carrier: heat, power: 6}
links:
  pipe: {carrier: heat, from: a, to: b, size: 20, length: 500, loss_per_km: 0.1, both_ways: true}
"""


def test_both_builders_give_the_same_matrices_and_read_the_same_schedule(tmp_path):
    (tmp_path / "c.yaml").write_text(COMMUNITY)
    inputs, timeline = load(tmp_path / "c.yaml"), Timeline.between(0, 4 * 3600, 1800, "UTC")
    operations = [Operation(builder, inputs, timeline) for builder in (Builder(), DirectBuilder())]
    pyomo, direct = (operation.builder.compile() for operation in operations)
    for name in ("row_lower", "row_upper", "lower", "upper", "offsets"):
        assert getattr(direct, name) == pytest.approx(getattr(pyomo, name)), name
    assert np.allclose(direct.matrix.toarray(), pyomo.matrix.toarray())
    assert np.allclose(direct.totals.toarray(), pyomo.totals.toarray())
    solution = Solver(direct).solve()
    expected = operations[0].schedule(type(solution)(pyomo, solution.point))
    assert operations[1].schedule(solution) == {key: pytest.approx(values) for key, values in expected.items()}
