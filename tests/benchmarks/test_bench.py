"""The checks of `make bench` can fail."""

import json
import sys

import pytest

from tests.benchmarks import __main__ as program
from tests.benchmarks.measure import BenchmarkError, measure
from tests.benchmarks.rows import check_agreement


@pytest.mark.parametrize(("cost", "optimum"), [(1000.9, 1000), (1000, 1000), (-999.1, -1000)])
def test_a_cost_within_its_gap_agrees(cost, optimum):
    check_agreement("hubloop", cost, 1e-3, optimum)


@pytest.mark.parametrize(("cost", "optimum"), [(1001.2, 1000), (999.9, 1000), (-1000.1, -1000)])
def test_a_cost_beyond_its_gap_or_below_the_optimum_does_not(cost, optimum):
    with pytest.raises(BenchmarkError, match="answers differ"):
        check_agreement("hubloop", cost, 1e-3, optimum)


def test_a_run_is_stopped_at_its_limit():
    run = measure([sys.executable, "-c", "import time; time.sleep(600)"], 0.3)
    assert run.stopped
    assert str(run).startswith("over 0.3 s")


def test_a_failing_row_fails_the_run_but_stops_no_other(monkeypatch, tmp_path):
    def broken(_):
        measure([sys.executable, "-c", "raise SystemExit('no luck')"], 60)

    def sound(bench):
        bench.judge("time", "1 s", met=False)

    monkeypatch.setattr(program, "_ROWS", [(broken, []), (sound, [])])
    file = tmp_path / "results.json"
    assert program.main(["--json", str(file)]) == 1
    rows = json.loads(file.read_text())["rows"]
    assert "no luck" in rows["broken"]["failure"]["text"]
    assert rows["sound"]["time"] == {"text": "1 s: MISSED", "met": False}
    assert program.main(["sound", "--json", str(file)]) == 0
