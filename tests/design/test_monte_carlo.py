import numpy as np
import pytest

from hubloop.errors import InputError
from hubloop.report.page import render, report_of
from hubloop.report.parts import Outcome
from hubloop.sampling import factors
from hubloop.transport.codec import inputs_to_message, result_from_message
from hubloop.v1.design_pb2 import DesignOptions
from hubloop.v1.study_pb2 import Study
from hubloop_design.designing import answer
from tests.design.communities import inputs_of


def outcome(limit=None, **options):
    """A kW of PV costs 1,752 a year, and so does the kW from the grid that it saves."""
    assets = {
        "load": {"type": "demand", "power": "load"},
        "roof": {"type": "pv", "size": {"max": 0 if limit else 5}, "profile": 1, "capex": 17_520, "lifetime": 10},
    }
    grid = {"buy_price": {"daily": {"00:00": 0.1, "12:00": 0.3}}, "import_limit": limit}
    inputs = inputs_of(assets, {"load": [1, 1]}, 12, supplies={"grid": grid})
    study = Study(inputs=inputs_to_message(inputs), design=DesignOptions(**options))
    message = answer(study, lambda _: None)
    return Outcome(inputs, result_from_message(message), study, message)


def test_factors_fill_their_range_evenly_and_follow_from_the_seed_and_the_name():
    drawn = [one["a"] for one in factors({"a": 0.1, "b": 0.5}, 10, 7)]
    assert sorted(int((factor - 0.9) / 0.02) for factor in drawn) == list(range(10))
    assert drawn == [one["a"] for one in factors({"a": 0.1}, 10, 7)]
    assert drawn != [one["a"] for one in factors({"a": 0.1}, 10, 8)]


def test_each_sample_is_the_design_for_its_factors():
    found = outcome(samples=12, seed=3)
    columns = {one.path[-1]: one.values for one in found.result.tables["samples"].columns}
    pays = columns["pv capex"] / columns["pv yield"] < columns["grid prices"]
    sizes = pays * columns["electricity demand"] / columns["pv yield"]
    assert 0 < pays.mean() < 1
    assert columns["home.roof"] == pytest.approx(sizes, abs=1e-6)
    summary = found.summary["monte_carlo"]
    assert summary["technologies"] == {"pv": pytest.approx(pays.mean())}
    assert summary["sizes"]["home.roof"]["p90"] == pytest.approx(np.quantile(sizes, 0.9), abs=1e-6)
    assert "How often each technology is chosen" in render(report_of(found))


def test_samples_without_a_design_are_counted():
    summary = outcome(limit=1, samples=4).summary
    assert (summary["monte_carlo"]["samples"], summary["monte_carlo"]["infeasible"]) == (2, 2)
    assert any("2 samples have no design" in note for note in summary["notes"])


def test_a_seed_needs_samples():
    with pytest.raises(InputError, match="need --samples"):
        outcome(seed=1)
