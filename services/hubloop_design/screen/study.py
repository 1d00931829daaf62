"""A screening: from the indicators to technologies, sizes and a community file."""

from dataclasses import asdict
from typing import Any

import numpy as np

from hubloop.community.schema import Community
from hubloop.errors import InfeasibleError, InputError
from hubloop.results import Column, OnProgress, Progress, Result, Table
from hubloop.transport.codec import inputs_from_message, result_to_message
from hubloop.v1 import screen_pb2, study_pb2
from hubloop_design.screen.catalogue import Catalogue, indicators
from hubloop_design.screen.handover import files
from hubloop_design.screen.monte_carlo import monte_carlo
from hubloop_design.screen.sizing import Mix, Sizing, cheapest

_COST_SPREAD, _INPUT_SPREAD = 0.1, 0.05


def answer(study: study_pb2.Study, on_progress: OnProgress) -> study_pb2.Result:
    result, written = screen(inputs_from_message(study.inputs).community, study.screen, on_progress)
    message = result_to_message(result)
    message.files.update(written)
    return message


def screen(
    community: Community, options: screen_pb2.ScreenOptions, on_progress: OnProgress
) -> tuple[Result, dict[str, str]]:
    """With the files to go on with."""
    if (island := community.screen) is None:
        raise InputError("The community file has no `screen` section. `hubloop init screen` writes an example.")
    if not options.samples and (options.seed or options.HasField("cost_spread") or options.HasField("input_spread")):
        raise InputError("--seed, --cost-spread and --input-spread need --samples N.")
    if not (0 <= options.cost_spread <= 0.9 and 0 <= options.input_spread <= 0.9):
        raise InputError("--cost-spread and --input-spread are shares from 0 to 0.9.")
    on_progress(Progress("Sizing each combination of sources"))
    sizing = Sizing(island, catalogue := Catalogue.of(island))
    mixes = sizing.mixes()
    picked = _picked(mixes, list(options.pick), sizing.sources)
    summary: dict[str, Any] = {
        "indicators": indicators(island),
        "options": {
            name: {
                "sector": option.sector,
                "selected": sizing.facts[name],
                "rule": option.rule.text,
                "reasons": option.rule.reasons(sizing.facts),
                **({"unit": option.unit, "capex": option.capex} if option.unit else {}),
            }
            for name, option in catalogue.options.items()
        },
        "combinations": [asdict(mix) for mix in mixes],
        "picked": mixes.index(picked),
        "notes": _notes(community, sizing, picked),
    }
    if options.samples:
        cost = options.cost_spread if options.HasField("cost_spread") else _COST_SPREAD
        inputs = options.input_spread if options.HasField("input_spread") else _INPUT_SPREAD
        summary["monte_carlo"] = monte_carlo(
            island, catalogue, options.samples, options.seed, cost, inputs, on_progress
        )
        if failed := summary["monte_carlo"]["failed"]:
            summary["notes"].append(f"In {failed} of {options.samples} samples, no combination meets the needs.")
    names = [name for name in catalogue.options if any(name in mix.sizes for mix in mixes)]
    columns = [
        Column(("sources",), [" + ".join(mix.sources) for mix in mixes]),
        Column(("investment",), np.array([mix.investment for mix in mixes])),
        *(
            Column((name,), np.array([np.nan if mix.reason else mix.sizes.get(name, 0) for mix in mixes]))
            for name in names
        ),
    ]
    return Result(summary, {"combinations": Table(columns)}), files(community, sizing, picked)


def _picked(mixes: list[Mix], wanted: list[str], sources: list[str]) -> Mix:
    among = [mix for mix in mixes if not wanted or set(mix.sources) == set(wanted)]
    if not among:
        raise InputError(f"--pick {','.join(wanted)}: the rules chose the sources {', '.join(sources) or 'none'}.")
    if (found := cheapest(among)) is None:
        raise InfeasibleError(
            f"{'That combination does not meet' if wanted else 'No combination of sources meets'} the island's needs. "
            f"With {' + '.join(among[-1].sources) or 'no source'}: {among[-1].reason} Check each `potential` under "
            "screen.resources, or allow more under screen.rules."
        )
    return found


def _notes(community: Community, sizing: Sizing, picked: Mix) -> list[str]:
    unmet = ["electricity"] * (not sizing.sources) + sizing.unmet
    notes = [f"No rule chose a technology for {need}, which is left as it is. `screen.rules` can." for need in unmet]
    if unknown := [name for name, one in sizing.catalogue.options.items() if one.rule.holds(sizing.facts) is None]:
        notes.append(f"Left out for want of an indicator: {', '.join(unknown)}.")
    if picked.sources and picked.energy_share < 1:
        notes.append(
            f"Sources are sized for the peak, not for energy: {' + '.join(picked.sources)} would yield "
            f"{picked.energy_share:.0%} of today's electricity demand. A design on time series settles that."
        )
    if assumed := [name for name, size in picked.sizes.items() if size and name not in sizing.island.capex]:
        taken = "" if community.currency == "EUR" else f", in EUR and not converted to {community.currency}"
        notes.append(
            f"The investments for {', '.join(assumed)} are round assumptions{taken}. `screen.capex` sets them."
        )
    return notes
