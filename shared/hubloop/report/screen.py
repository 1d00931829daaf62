"""The report of a screening."""

from collections.abc import Sequence
from typing import Any

from hubloop.report.charts import Trace, bar_chart
from hubloop.report.parts import Figure, Listing, Outcome, Section


def figures(outcome: Outcome) -> list[Figure]:
    mixes, picked = outcome.summary["combinations"], _picked(outcome)
    return [
        Figure("Combinations that meet the needs", sum(not mix["reason"] for mix in mixes), f"of {len(mixes)}"),
        Figure("Written to community.yaml", _name(picked["sources"])),
        Figure("Its investment", picked["investment"] / 1e6, f"million {outcome.currency}"),
        Figure("Its demand response", picked["flexibility_kw"], "kW"),
    ]


def listings(outcome: Outcome) -> list[Listing]:
    sampled = [_sampled_technologies(outcome)] if "monte_carlo" in outcome.summary else []
    return [_combinations(outcome), _sizes(outcome, [_picked(outcome)]), *sampled]


def sections(outcome: Outcome) -> list[Section]:
    mixes = [mix for mix in outcome.summary["combinations"] if not mix["reason"]]
    options = outcome.summary["options"]
    sectors = dict.fromkeys(options[name]["sector"] for mix in mixes for name, size in mix["sizes"].items() if size)

    def invested(mix: dict[str, Any], sector: str) -> float:
        own = (
            size * options[name]["capex"] for name, size in mix["sizes"].items() if options[name]["sector"] == sector
        )
        return float(sum(own)) / 1e6

    traces = [Trace(sector, [invested(mix, sector) for mix in mixes]) for sector in sectors]
    names = [_name(mix["sources"]) for mix in mixes]
    chart = bar_chart("Investment by sector", names, f"million {outcome.currency}", traces, stacked=True)
    shown = sorted(mixes, key=lambda mix: mix["investment"])[:7]
    found = [
        Section("Combinations of sources", [_combinations(outcome), chart, _sizes(outcome, shown)]),
        Section("Which rule chose what", [_rules(outcome, True), _rules(outcome, False)]),
    ]
    if sampled := outcome.summary.get("monte_carlo"):
        text = (
            f"{sampled['samples']:,} samples, seed {sampled['seed']}: costs within ±{sampled['cost_spread']:.0%}, "
            f"needs and resources within ±{sampled['input_spread']:.0%}. Built and the sizes are of each sample's "
            "cheapest combination."
        )
        rows = [
            (
                _name(one["sources"]),
                *(100.0 * one[key] for key in ("feasible", "cheapest")),
                *(one["investment"][key] / 1e6 for key in ("p10", "median", "p90")),
            )
            for one in sampled["combinations"]
        ]
        headings = ["Sources", "Possible (%)", "Cheapest (%)", "P10", "Median", "P90"]
        listing = Listing(f"Combinations, and their investment in million {outcome.currency}", headings, rows)
        found.append(Section("Monte Carlo", [text, _sampled_technologies(outcome), listing]))
    return found


def _picked(outcome: Outcome) -> dict[str, Any]:
    return dict(outcome.summary["combinations"][outcome.summary["picked"]])


def _name(sources: Sequence[str]) -> str:
    return " + ".join(sources) or "no source"


def _combinations(outcome: Outcome) -> Listing:
    rows = [
        (_name(mix["sources"]), None, None, mix["reason"])
        if mix["reason"]
        else (_name(mix["sources"]), mix["investment"] / 1e6, 100.0 * mix["energy_share"], "")
        for mix in outcome.summary["combinations"]
    ]
    headings = ["Sources", f"Investment (million {outcome.currency})", "Yield (% of demand)", "Fault"]
    return Listing("Combinations", headings, rows)


def _sizes(outcome: Outcome, mixes: Sequence[dict[str, Any]]) -> Listing:
    rows = [
        (name, option["unit"], *(mix["sizes"].get(name) for mix in mixes))
        for name, option in outcome.summary["options"].items()
        if any(mix["sizes"].get(name) for mix in mixes)
    ]
    return Listing("Sizes", ["Technology", "Unit", *(_name(mix["sources"]) for mix in mixes)], rows)


def _rules(outcome: Outcome, selected: bool) -> Listing:
    options = outcome.summary["options"].items()
    rows = [(one["sector"], name, "; ".join(one["reasons"])) for name, one in options if one["selected"] == selected]
    return Listing("Selected" if selected else "Not selected", ["Sector", "Option", "Because"], rows)


def _sampled_technologies(outcome: Outcome) -> Listing:
    rows = [
        (
            name,
            100.0 * one["selected"],
            100.0 * one["chosen"],
            one["p10"],
            one["median"],
            one["p90"],
            outcome.summary["options"][name]["unit"],
        )
        for name, one in outcome.summary["monte_carlo"]["technologies"].items()
    ]
    return Listing(
        "Over the samples", ["Technology", "Selected (%)", "Built (%)", "P10", "Median", "P90", "Unit"], rows
    )
