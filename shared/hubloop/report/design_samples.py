"""The part of a design's report on its Monte Carlo samples."""

import numpy as np

from hubloop.report.charts import Trace, bar_chart, xy_chart
from hubloop.report.parts import Block, Figure, Listing, Outcome

_QUANTILES = ("min", "p10", "median", "p90", "max")


def samples_listing(outcome: Outcome) -> Listing:
    found = outcome.summary["monte_carlo"]
    rows = [[name, 100 * one["chosen"], *(one[key] for key in _QUANTILES)] for name, one in found["sizes"].items()]
    headings = ["Part", "Chosen, %", "Least", "10%", "Median", "90%", "Most"]
    return Listing(f"Sizes in {found['samples']} samples, kW or kWh", headings, rows)


def samples(outcome: Outcome) -> list[Block]:
    found, money = outcome.summary["monte_carlo"], outcome.currency
    if not found["samples"]:
        return ["No sample has a design."]
    meaning = (
        f"Each sample is designed anew. Each technology's capex and each supply's prices vary by up to "
        f"{100 * found['cost_spread']:g}% either way, and each carrier's demand and each renewable technology's yield "
        f"by up to {100 * found['input_spread']:g}%. The seed is {found['seed']}."
    )
    labels = {"p10": "Annual cost, 10% below", "median": "Median", "p90": "10% above"}
    column = next(one for one in outcome.result.tables["samples"].columns if one.path == ("annual_cost",))
    costs, kinds = np.sort(np.asarray(column.values, dtype=float)), found["technologies"]
    shares = [Trace("Samples", 100 * np.arange(1.0, len(costs) + 1) / len(costs))]
    chosen = [Trace("Chosen", [100 * share for share in kinds.values()])]
    return [
        meaning,
        [Figure(label, found["annual_cost"][key], money) for key, label in labels.items()],
        xy_chart("Annual cost", costs, f"{money} a year", "% of samples at or below", shares, markers=True),
        bar_chart("How often each technology is chosen", list(kinds), "% of samples", chosen),
        samples_listing(outcome),
    ]
