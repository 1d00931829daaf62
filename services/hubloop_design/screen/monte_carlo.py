"""The screening, rules and all, on samples of the costs and the indicators."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from hubloop.community.fields import Section
from hubloop.community.screen_rules import ScreenRules
from hubloop.crew import each
from hubloop.results import OnProgress, Progress
from hubloop.sampling import factors, share_chosen, spread_of
from hubloop_design.screen.catalogue import Catalogue
from hubloop_design.screen.sizing import Mix, Sizing, cheapest

_Part = TypeVar("_Part", bound=Section)
_SHARES = ("load_factor", "waste_separated", "wastewater_treated", "capacity_factor", "share", "used")
# A sample takes less time than sending it to a worker does.
_SAMPLES_A_TASK = 20


def monte_carlo(
    island: ScreenRules, catalogue: Catalogue, samples: int, seed: int, cost: float, inputs: float, tell: OnProgress
) -> dict[str, Any]:
    sized = {name: option for name, option in catalogue.options.items() if option.unit}
    spreads = {f"capex.{name}": cost for name in sized}
    spreads |= dict.fromkeys([*_names(island.needs), *_names(island.resources)], inputs)
    selected, best = dict.fromkeys(sized, 0), list[Mix]()
    by_sources: dict[tuple[str, ...], list[Mix]] = {}
    drawn = factors(spreads, samples, seed)
    tasks = [drawn[first : first + _SAMPLES_A_TASK] for first in range(0, samples, _SAMPLES_A_TASK)]
    tell(Progress("Screening samples", 0.0))
    for number, screened in enumerate(each(partial(_screen, island, catalogue), tasks), 1):
        tell(Progress("Screening samples", number / len(tasks)))
        for chosen, mixes in screened:
            selected = {name: count + (name in chosen) for name, count in selected.items()}
            best += filter(None, [cheapest(mixes)])
            for mix in mixes:
                by_sources.setdefault(mix.sources, []).append(mix)
    return {
        "samples": samples,
        "seed": seed,
        "cost_spread": cost,
        "input_spread": inputs,
        "failed": samples - len(best),
        "technologies": {
            name: {"selected": count / samples, "chosen": share_chosen(sizes) * len(best) / samples, **spread_of(sizes)}
            for name, count in selected.items()
            if count and (sizes := [mix.sizes.get(name, 0.0) for mix in best])
        },
        "combinations": [
            {
                "sources": sources,
                "feasible": len(mixes) / samples,
                "cheapest": sum(mix.sources == sources for mix in best) / samples,
                "investment": spread_of([mix.investment for mix in mixes]),
                "sizes": {
                    name: spread_of([mix.sizes.get(name, 0.0) for mix in mixes])
                    for name in sized
                    if any(mix.sizes.get(name) for mix in mixes)
                },
            }
            for sources, mixes in by_sources.items()
        ],
    }


def _screen(
    island: ScreenRules, catalogue: Catalogue, samples: Sequence[Mapping[str, float]]
) -> list[tuple[set[str], list[Mix]]]:
    """For each sample, the options that the rules select, and the mixes that work."""
    sized, found = {name: option for name, option in catalogue.options.items() if option.unit}, []
    for drawn in samples:
        priced = {name: replace(one, capex=one.capex * drawn[f"capex.{name}"]) for name, one in sized.items()}
        parts = {"needs": _varied(island.needs, drawn), "resources": _varied(island.resources, drawn)}
        sizing = Sizing(island.model_copy(update=parts), replace(catalogue, options={**catalogue.options, **priced}))
        found.append(
            ({name for name in sized if sizing.facts[name]}, [one for one in sizing.mixes() if not one.reason])
        )
    return found


def _names(part: Section, prefix: str = "") -> list[str]:
    found = []
    for name, value in part:
        found += _names(value, f"{name}.") if isinstance(value, Section) else [prefix + name] * bool(value)
    return found


def _varied(part: _Part, drawn: Mapping[str, float], prefix: str = "") -> _Part:
    changes: dict[str, Any] = {}
    for name, value in part:
        if isinstance(value, Section):
            changes[name] = _varied(value, drawn, f"{name}.")
        elif value:
            changes[name] = min(value * drawn[prefix + name], 1.0 if name in _SHARES else float("inf"))
    return part.model_copy(update=changes)
