"""What a forecast, a backtest and the feeders' outlook show."""

from collections.abc import Mapping
from datetime import datetime
from typing import Any

import numpy as np

from hubloop.arrays import Floats, Integers
from hubloop.report.charts import Band, Trace, time_chart, xy_chart
from hubloop.report.colours import GREY, INK, PALETTE
from hubloop.report.parts import Block, Figure, Listing, Outcome, Section
from hubloop.times import DAY, local_text

_MOST_CHARTS = 12
_SHOWN_DAYS = 14
_BLUE, _ORANGE, _GREEN, _RED = PALETTE[:4]


def figures(outcome: Outcome) -> list[Figure]:
    summary = outcome.summary
    if "days" in summary:
        days = Figure("Days scored", summary["days"])
        return [days, *(_score_figures(summary) if "mae" in summary else [Figure("Series", len(summary["series"]))])]
    hours = summary["steps"] * summary["step_minutes"] / 60
    span = [
        Figure("From", _local(outcome, summary["origin"])),
        Figure("Horizon", f"{hours:g}", "h"),
        Figure("Step", f"{summary['step_minutes']:g}", "min"),
    ]
    return [*span, Figure("Alerts", len(summary["alerts"]))] if "alerts" in summary else span


def listings(outcome: Outcome) -> list[Listing]:
    summary = outcome.summary
    if "alerts" in summary:
        return _feeder_listings(outcome)
    series = summary["series"]
    if "days" not in summary:
        rows = [
            [name, one["unit"], min(one["mean"]), float(np.mean(one["mean"])), max(one["mean"])]
            for name, one in series.items()
        ]
        return [Listing("Expected values", ["Series", "Unit", "Lowest", "Mean", "Highest"], rows)]
    if len(series) == 1:
        return []
    keys = ("unit", "mae", "baseline_mae", "skill", "coverage_80")
    rows = [[name, *(one[key] for key in keys)] for name, one in series.items()]
    return [Listing("Scores", ["Series", "Unit", "Error", "Baseline's error", "Skill", "80% coverage"], rows)]


def sections(outcome: Outcome) -> list[Section]:
    summary = outcome.summary
    names = list(summary["feeders" if "alerts" in summary else "series"])
    blocks_of = _feeder if "alerts" in summary else _backtest if "days" in summary else _forecast
    found = [Section("Overview", tables)] if (tables := listings(outcome)) else []
    found += [Section(name, blocks_of(outcome, name)) for name in names[:_MOST_CHARTS]]
    if len(names) > _MOST_CHARTS:
        found.append(Section("The others", [f"{len(names) - _MOST_CHARTS} more are in the CSV tables."]))
    return found


def _forecast(outcome: Outcome, name: str) -> list[Block]:
    starts, (measured,) = _starts(outcome, "measured"), _columns(outcome, "measured", name).values()
    ahead = {key: np.append(np.full(len(row), np.nan), row) for key, row in _columns(outcome, "forecast", name).items()}
    lines = [Trace("Measured", measured, INK)] if np.isfinite(measured).any() else []
    lines.append(Trace("Forecast mean", ahead["mean"], _BLUE))
    first = 0 if np.isfinite(measured[: len(starts) // 2]).any() else len(starts) // 2
    lines = [Trace(line.name, line.values[first:], line.colour) for line in lines]
    bands = _bands({key: row[first:] for key, row in ahead.items()})
    unit = outcome.summary["series"][name]["unit"]
    return [
        time_chart("Forecast", starts[first:], outcome.timezone, unit, lines, bands=bands, step_seconds=_step(outcome))
    ]


def _backtest(outcome: Outcome, name: str) -> list[Block]:
    scores = outcome.summary["series"][name]
    unit, baseline = scores["unit"], f"Same as {scores['baseline'].replace('_', ' ')}"
    leads, by_lead = _columns(outcome, "lead_times", "lead_hours")[""], _columns(outcome, "lead_times", name)
    errors = [
        Trace("Forecast median", by_lead["mae"], _BLUE),
        Trace(baseline, by_lead["baseline_mae"], GREY, dashed=True),
        Trace("Pinball loss", by_lead["pinball_loss"], _ORANGE),
    ]
    coverage = [
        Trace("Found", 100 * by_lead["coverage_80"], _BLUE),
        Trace("Aim", np.full(len(leads), 80.0), GREY, True),
    ]
    # Where horizons overlap, each step is shown from its latest origin.
    every = _starts(outcome, "backtest")
    starts, from_end = np.unique(every[::-1], return_index=True)
    last = _starts(outcome, "backtest")[-len(leads)] + DAY
    shown = (len(every) - 1 - from_end)[(starts >= last - _SHOWN_DAYS * DAY) & (starts < last)]
    curves = {key: row[shown] for key, row in _columns(outcome, "backtest", name).items()}
    lines = [Trace("Measured", curves["actual"], INK), Trace("Forecast mean", curves["mean"], _BLUE)]
    return [
        "Each forecast was made at local midnight from the data before it. The error and the skill are those of the "
        f"median, against the better baseline, which is '{baseline.lower()}'. "
        "The bias is that of the mean, which plans use.",
        *([] if "mae" in outcome.summary else [_score_figures(scores)]),
        xy_chart(
            "Error by lead time", leads, "Hours after midnight", f"Mean absolute error, {unit}".strip(", "), errors
        ),
        xy_chart("Outcomes between the 10% and 90% quantiles", leads, "Hours after midnight", "%", coverage),
        time_chart(
            "The last days",
            every[shown],
            outcome.timezone,
            unit,
            lines,
            bands=_bands(curves),
            step_seconds=_step(outcome),
        ),
    ]


def _feeder(outcome: Outcome, name: str) -> list[Block]:
    starts, curves, step = _starts(outcome, "feeders"), _columns(outcome, "feeders", name), _step(outcome)
    lines = [
        Trace("Demand", curves["demand_kw"], _ORANGE),
        Trace("Production", curves["production_kw"], _GREEN),
        Trace("Net demand", curves["demand_kw"] - curves["production_kw"], _BLUE),
    ]
    for label, limit in (("Limit", curves["import_limit_kw"]), ("Limit on the flow back", -curves["export_limit_kw"])):
        lines += [Trace(label, limit, _RED, dashed=True)] if np.isfinite(limit).any() else []
    band = Band("Net demand, 10% to 90%", curves["net_q10_kw"], curves["net_q90_kw"], _BLUE)
    chances = [
        Trace("Overload", 100 * curves["overload_probability"], _RED),
        Trace("Reverse flow", 100 * curves["reverse_flow_probability"], _GREEN),
        Trace("Alert", np.full(len(starts), 100 * outcome.inputs.community.forecast.alert_probability), GREY, True),
    ]
    return [
        time_chart("Power, before any control", starts, outcome.timezone, "kW", lines, bands=[band], step_seconds=step),
        time_chart("Probability", starts, outcome.timezone, "%", chances, step_seconds=step),
    ]


def _feeder_listings(outcome: Outcome) -> list[Listing]:
    peaks = [
        [name, max(one["demand_kw"]), max(one["production_kw"])] for name, one in outcome.summary["feeders"].items()
    ]
    alerts = [
        [
            alert["feeder"],
            alert["kind"].replace("_", " "),
            _local(outcome, alert["start"]),
            _local(outcome, alert["end"]),
            round(100 * alert["probability"]),
            alert["net_kw"],
        ]
        for alert in outcome.summary["alerts"]
    ]
    found = [Listing("Feeders", ["Feeder", "Peak demand, kW", "Peak production, kW"], peaks)]
    return found + (
        [Listing("Alerts", ["Feeder", "Alert", "From", "To", "Chance, %", "Net, kW"], alerts)] if alerts else []
    )


def _score_figures(scores: Mapping[str, Any]) -> list[Figure]:
    def percent(key: str) -> float | None:
        return None if scores[key] is None else 100 * scores[key]

    return [
        Figure("Mean absolute error", scores["mae"], scores["unit"]),
        Figure("Baseline's error", scores["baseline_mae"], scores["unit"]),
        Figure("Skill", percent("skill"), "%", 1),
        Figure("80% coverage", percent("coverage_80"), "%", 1),
        Figure("Pinball loss", scores["pinball_loss"], scores["unit"]),
        Figure("Bias", scores["bias"], scores["unit"]),
    ]


def _bands(curves: Mapping[str, Floats]) -> list[Band]:
    """Between each pair of quantiles, from the outside in."""
    keys = [key for key in curves if key.startswith("q")]
    pairs = list(zip(keys, reversed(keys), strict=True))[: len(keys) // 2]
    return [
        Band(f"{float(low[1:]):g}% to {float(high[1:]):g}%", curves[low], curves[high], _BLUE) for low, high in pairs
    ]


def _columns(outcome: Outcome, table: str, name: str) -> dict[str, Floats]:
    columns = outcome.result.tables[table].columns
    return {"".join(column.path[1:]): np.asarray(column.values) for column in columns if column.path[0] == name}


def _starts(outcome: Outcome, table: str) -> Integers:
    return np.asarray(outcome.result.tables[table].starts)


def _step(outcome: Outcome) -> int:
    return round(float(outcome.summary["step_minutes"]) * 60)


def _local(outcome: Outcome, stamp: str) -> str:
    return local_text(int(datetime.fromisoformat(stamp).timestamp()), outcome.timezone)
