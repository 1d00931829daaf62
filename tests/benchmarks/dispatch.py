"""The day-ahead plan of Sierra Crest. HUBLOOP_TEST_DATA is the folder that holds `communities/` and `data/`.

python tests/benchmarks/dispatch.py speed       time and memory at 15 minutes, with and without 20 scenarios
python tests/benchmarks/dispatch.py held-out    the realised cost of stochastic bids and of bids from the mean
python tests/benchmarks/dispatch.py forecast    the same, with scenarios from the forecast in place of history
"""

import json
import os
import resource
import sys
import time
from dataclasses import replace
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from hubloop.community.dispatch_rules import DispatchRules, History
from hubloop.community.loading import load
from hubloop.model.sizes import with_design
from hubloop.model.timeline import timeline_of
from hubloop.transport.codec import inputs_to_message
from hubloop.v1 import dispatch_pb2, study_pb2
from hubloop_data import studies as data
from hubloop_data.scenarios import scenarios_from_history
from hubloop_dispatch import studies
from hubloop_dispatch.cases import Outlook, outlook_of
from hubloop_dispatch.stages import Limits, Stages
from hubloop_forecast import studies as forecast
from hubloop_operator.dispatch import sample_paths

SCENARIOS = 20


def speed(inputs):
    message = inputs_to_message(inputs)
    for count in (0, SCENARIOS):
        for day in ("2016-10-12", "2017-01-11", "2017-04-12", "2017-07-12"):
            began, options = time.perf_counter(), dispatch_pb2.DispatchOptions(day=day, step_seconds=900)
            if count:
                asked = dispatch_pb2.ScenarioOptions(day=day, step_seconds=900, count=count)
                options.scenarios.extend(data.answer(study_pb2.Study(inputs=message, scenarios=asked), id).scenarios)
            result = studies.answer(study_pb2.Study(inputs=message, dispatch=options), id)
            seconds, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
            status = json.loads(result.summary_json)["status"]
            print(f"{day}, {count:2} scenarios: {seconds:5.2f} s, {status}, {peak:.0f} MB so far")


def from_history(inputs, day):
    return scenarios_from_history(inputs, timeline_of(inputs, day), SCENARIOS).scenarios


def from_forecast(inputs, day):
    options = dispatch_pb2.DispatchOptions(day=day, scenario_count=SCENARIOS)
    study = study_pb2.Study(inputs=inputs_to_message(inputs), dispatch=options)
    return sample_paths(study, lambda asked: forecast.answer(asked, id)).scenarios


def held_out(inputs, source=from_history):
    """Each bid rests on earlier days and the day's prices. It is then fixed, and the real day is run at least cost."""
    known_prices = inputs.community.model_copy(update={"dispatch": DispatchRules(history=History(prices=False))})
    inputs, limits, rows = with_design(replace(inputs, community=known_prices), None), Limits(1e-4), []
    for index in range(30):
        timeline = timeline_of(inputs, day := str(date(2016, 9, 15) + timedelta(11 * index)))
        made = source(inputs, day)
        outlook = outlook_of(inputs, timeline, dispatch_pb2.DispatchOptions(scenarios=made))
        real, row = Stages(Outlook.certain(inputs), timeline, {}, bidding=True), []
        for seen in (outlook, Outlook.certain(outlook.mean(timeline)), Outlook.certain(inputs)):
            stages = Stages(seen, timeline, {}, pooled=len(seen.cases) > 1)
            with real.committed(stages.commitment(stages.solve(limits))):
                row.append(real.solve(limits).total("cost"))
        rows.append(row)
        print(day, *(f"{cost:8.2f}" for cost in row), flush=True)
    stochastic, mean, hindsight = np.array(rows).T
    gains = mean - stochastic
    print(f"stochastic {stochastic.sum():.2f}, mean {mean.sum():.2f}, hindsight {hindsight.sum():.2f} EUR")
    error = gains.std(ddof=1) / len(gains) ** 0.5
    print(f"gain {gains.mean():.2f} ± {error:.2f} EUR a day (standard error), better on {(gains > 0).sum()} days")


if __name__ == "__main__":
    runs = {"speed": speed, "held-out": held_out, "forecast": lambda inputs: held_out(inputs, from_forecast)}
    run = runs[sys.argv[1] if sys.argv[1:] else "speed"]
    run(load(Path(os.environ["HUBLOOP_TEST_DATA"], "communities", "sierra-crest.yaml")))
