"""The `forecast` study: a forecast, a backtest, or the feeders."""

import time
from dataclasses import asdict
from typing import Any

import numpy as np

from hubloop.arrays import Integers
from hubloop.errors import InputError
from hubloop.results import Column, OnProgress, Progress, Result, Table
from hubloop.times import DAY, HOUR, local, local_text, utc_text
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import forecast_pb2, study_pb2
from hubloop_forecast.backtest import backtest
from hubloop_forecast.drivers import step_means
from hubloop_forecast.feeders import forecast_feeders, measured_series
from hubloop_forecast.predicting import Question
from hubloop_forecast.providers.outside import Outside
from hubloop_forecast.sets import ForecastSet
from hubloop_forecast.subjects import Subjects

_LEVELS = (0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95)
_FEEDER_COLUMNS = (
    "demand_kw",
    "production_kw",
    "net_q10_kw",
    "net_q90_kw",
    "import_limit_kw",
    "export_limit_kw",
    "overload_probability",
    "reverse_flow_probability",
)


def warm_up() -> None:
    import scipy.optimize  # noqa: F401
    import sklearn.ensemble  # noqa: F401


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    options, inputs = study.forecast, inputs_from_message(study.inputs)
    _refuse_mixtures(options)
    subjects = Subjects(inputs)
    if options.feeders:
        names = list(dict.fromkeys([*subjects.of_assets(), *measured_series(inputs)]))
    elif not (names := list(dict.fromkeys(options.series or subjects.of_assets()))):
        raise InputError("No demand or plant of this community has a series to forecast. Name one with --series.")
    # The others are at hand for a series without readings, and cost nothing until they are asked for.
    tracked = [subjects.named(name) for name in dict.fromkeys([*names, *subjects.of_assets()])]
    forecasts = ForecastSet(inputs, tracked, with_trees=not options.quick)
    if options.online:
        on_progress(Progress("Asking the providers"))
        Outside(forecasts, required=True).poll(int(time.time()))
    question = _question(options, forecasts, names)
    if options.backtest_days:
        result = _backtests(forecasts, names, options, question, on_progress)
    else:
        if names:
            forecasts.learn(question.origin, names, lambda done: on_progress(Progress("Fitting the models", done)))
        result = _feeders(forecasts, question) if options.feeders else _forecasts(forecasts, names, question)
    notes = [*forecasts.notes(question.origin, names), *result.summary.get("notes", [])]
    heading = {"origin": utc_text(question.origin), "step_minutes": question.step / 60}
    return result_to_message(Result({**heading, **result.summary, "notes": notes}, result.tables))


def _refuse_mixtures(options: forecast_pb2.ForecastOptions) -> None:
    given = {
        "--series": options.series,
        "--backtest": options.backtest_days,
        "--feeders": options.feeders,
        "--paths": options.paths,
        "--quantile": options.quantiles,
        "--online": options.online,
    }
    apart = {"--feeders": ("--series", "--backtest", "--paths", "--quantile"), "--backtest": ("--paths", "--online")}
    for option, others in apart.items():
        if given[option] and (clash := [other for other in others if given[other]]):
            raise InputError(f"{option} does not go with {clash[0]}.")


def _question(options: forecast_pb2.ForecastOptions, forecasts: ForecastSet, names: list[str]) -> Question:
    records = [forecasts.forecasters[name].record for name in names]
    spans = {record: span for record in records if (span := record.span_before(2**62))}
    steps = {record.step_at(span[1]) for record, span in spans.items()}
    step = options.step_seconds or (steps.pop() if len(steps) == 1 else round(forecasts.inputs.community.step * HOUR))
    if options.HasField("origin"):
        origin = options.origin
    elif spans and not options.online:
        origin = max(end for _, end in spans.values())
    else:
        now = int(time.time())
        offset = local(now, forecasts.inputs.community.timezone).utcoffset()
        origin = now - (now + int(offset.total_seconds() if offset else 0)) % min(abs(step), HOUR)
    usual = DAY if options.backtest_days else 2 * DAY
    horizon = options.horizon_seconds or -(-usual // step) * step
    return Question(origin, horizon, step, tuple(sorted(set(options.quantiles))) or _LEVELS, options.paths)


def _starts(question: Question) -> Integers:
    return question.origin + question.step * np.arange(question.steps, dtype=np.int64)


def _label(level: float) -> str:
    return f"q{100 * level:02.10g}"


def _forecasts(forecasts: ForecastSet, names: list[str], question: Question) -> Result:
    columns, paths, past, described = [], [], [], {}
    earlier = _starts(question) - question.horizon
    for name, made in forecasts.forecast(question, names).items():
        forecaster = forecasts.forecasters[name]
        columns.append(Column((name, "mean"), made.mean))
        columns += [
            Column((name, _label(level)), row) for level, row in zip(question.quantiles, made.quantiles, strict=True)
        ]
        paths += [Column((name, str(number)), row) for number, row in enumerate(made.paths, 1)]
        measured = step_means(forecaster.subject.history, int(earlier[0]), 2 * question.steps, question.step)
        past.append(Column((name,), measured))
        described[name] = {"kind": forecaster.subject.kind.value, "unit": forecaster.subject.unit, "mean": made.mean}
    tables = {
        "forecast": Table(columns, _starts(question)),
        "measured": Table(past, np.append(earlier, _starts(question))),
    }
    if paths:
        tables["paths"] = Table(paths, _starts(question))
    return Result({"steps": question.steps, "series": described}, tables)


def _backtests(
    forecasts: ForecastSet,
    names: list[str],
    options: forecast_pb2.ForecastOptions,
    question: Question,
    on_progress: OnProgress,
) -> Result:
    described: dict[str, dict[str, Any]] = {}
    columns, by_lead = [], []
    for number, name in enumerate(names):

        def tell(done: float, number: int = number, name: str = name) -> None:
            on_progress(Progress(f"Backtesting {name}", (number + done) / len(names)))

        test = backtest(forecasts, name, options.backtest_days, question, not options.horizon_seconds, tell)
        scored = int(np.isfinite(test.actual).sum())
        unit = forecasts.forecasters[name].subject.unit
        described[name] = {**test.scores(), "baseline": test.baseline, "scored_steps": scored, "unit": unit}
        made = np.isfinite(test.mean)
        curves = {"actual": test.actual, "mean": test.mean, "baseline": getattr(test, test.baseline)}
        curves |= {_label(level): test.quantile(level) for level in test.levels}
        columns += [Column((name, label), curve[made]) for label, curve in curves.items()]
        rows = [test.scores(lead) for lead in range(min(made.shape[1], question.steps))]
        by_lead += [Column((name, key), np.array([row[key] for row in rows])) for key in rows[0]]
    leads = np.broadcast_to(test.step * np.arange(made.shape[1]), made.shape)
    # A lead runs from the origin to the end of its step.
    hours = (leads + test.step) / HOUR
    tables = {
        "backtest": Table([Column(("lead_hours",), hours[made]), *columns], (test.origins[:, None] + leads)[made]),
        "lead_times": Table([Column(("lead_hours",), hours[0, : len(rows)]), *by_lead]),
    }
    single = described[names[0]] if len(names) == 1 else {}
    return Result({"days": options.backtest_days, **single, "series": described}, tables)


def _feeders(forecasts: ForecastSet, question: Question) -> Result:
    feeders = forecast_feeders(forecasts, question.origin, question.horizon, question.step)
    columns = [Column((name, key), getattr(feeder, key)) for name, feeder in feeders.items() for key in _FEEDER_COLUMNS]
    alerts = [asdict(alert) for feeder in feeders.values() for alert in feeder.alerts]
    zone = forecasts.inputs.community.timezone

    def stamped(form: Any) -> list[dict[str, Any]]:
        return [alert | {side: form(alert[side]) for side in ("start", "end")} for alert in alerts]

    rows = stamped(lambda at: local_text(at, zone))
    keys = ("feeder", "kind", "start", "end", "probability", "limit_kw", "net_kw")
    summary = {
        "steps": question.steps,
        "feeders": {
            name: {"demand_kw": one.demand_kw, "production_kw": one.production_kw} for name, one in feeders.items()
        },
        "alerts": stamped(utc_text),
        "notes": [note for feeder in feeders.values() for note in feeder.notes],
    }
    listed = Table([Column((key,), [row[key] for row in rows]) for key in keys])
    return Result(summary, {"feeders": Table(columns, _starts(question)), "alerts": listed})
