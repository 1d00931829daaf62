"""The five studies of `hubloop demo`, each building on the one before."""

import sys
import tempfile
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np

from hubloop.community.inputs import Inputs
from hubloop.community.loading import load
from hubloop.report.demo import demo_report
from hubloop.report.parts import Outcome
from hubloop.series.series import Series
from hubloop.studies.files import data_files, summary_of
from hubloop.studies.folder import FORMAT
from hubloop.times import day_span
from hubloop.transport.runs import HubClient
from hubloop.v1 import cluster_pb2, design_pb2, dispatch_pb2, forecast_pb2, simulate_pb2, study_pb2
from hubloop_cli.examples.catalogue import write_example
from hubloop_cli.output import publish
from hubloop_cli.study import answer

DAY = date(2025, 3, 19)
TYPICAL_DAYS = 12
# Day-ahead prices are published, and the temperature behind the COP is taken as known.
_KNOWN = ("spot", "cop")


def run_demo(client: HubClient) -> dict[str, Outcome]:
    """The outcomes by run id, in order."""
    with tempfile.TemporaryDirectory(prefix="hubloop-") as folder:
        inputs = load(write_example("demo", Path(folder))[0])
    outcomes: dict[str, Outcome] = {}

    def step(words: str, given: Inputs, study: study_pb2.Study) -> Outcome:
        print(f"{len(outcomes) + 1}/5 {words}", file=sys.stderr, flush=True)
        run_id, outcomes[run_id] = answer(client, given, study)
        return outcomes[run_id]

    clustering = cluster_pb2.ClusterOptions(typical_periods=TYPICAL_DAYS)
    clustered = step(f"Clustering the year into {TYPICAL_DAYS} days", inputs, study_pb2.Study(cluster=clustering))
    sizing = design_pb2.DesignOptions(cluster=clustering, periods=clustered.message.periods)
    design = step("Sizing the candidate assets", inputs, study_pb2.Study(design=sizing)).message.design

    start, end = day_span(DAY, inputs.community.timezone)
    unknown = [name for name in inputs.series_in_use() if name not in _KNOWN]
    question = forecast_pb2.ForecastOptions(series=unknown, origin=start, horizon_seconds=end - start, quick=True)
    forecast = step(f"Forecasting {DAY}", inputs, study_pb2.Study(forecast=question))
    planning = dispatch_pb2.DispatchOptions(day=DAY.isoformat(), design=design)
    step("Planning that day on the forecasts", _as_forecast(inputs, forecast), study_pb2.Study(dispatch=planning))

    living = simulate_pb2.SimulateOptions(start=DAY.isoformat(), days=1, design=design, compare=True)
    step("Living through it, with coordination and without", inputs, study_pb2.Study(simulate=living))
    return outcomes


def deliver_demo(outcomes: dict[str, Outcome], out: Path | None, as_json: bool) -> None:
    by_kind = {outcome.kind: outcome for outcome in outcomes.values()}
    report = demo_report(by_kind)
    summary = {"format": FORMAT, "kind": "demo", "community": report.inputs.community.name, "day": DAY.isoformat()}
    summary |= {kind: summary_of(outcome) for kind, outcome in by_kind.items()}
    files = {name: text for kind, each in by_kind.items() for name, text in data_files(each, f"{kind}-").items()}
    print(file=sys.stderr)
    publish("demo", list(outcomes), summary, files, report, out, as_json)


def _as_forecast(inputs: Inputs, forecast: Outcome) -> Inputs:
    """The inputs with the forecast means in place of the truth."""
    table, step = forecast.result.tables["forecast"], round(forecast.summary["step_minutes"] * 60)
    assert table.starts is not None
    means = {column.path[0]: np.asarray(column.values) for column in table.columns if column.path[-1] == "mean"}
    series = {name: Series(int(table.starts[0]), step, mean, inputs.series[name].unit) for name, mean in means.items()}
    return replace(inputs, series={**inputs.series, **series})
