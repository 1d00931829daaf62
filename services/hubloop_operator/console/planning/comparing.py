"""Two runs side by side."""

import json
from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from google.protobuf.json_format import MessageToDict

from hubloop.errors import InputError
from hubloop.report.charts import Trace, bar_chart
from hubloop.report.colours import GREY, PALETTE
from hubloop.report.page import brief_of
from hubloop.report.parts import Block, Cell, Figure, Listing, Section, cell_text
from hubloop.studies.files import RunFiles
from hubloop_operator.console.planning.results import files_of
from hubloop_operator.console.visit import Visit

router = APIRouter()

_MOST_ROWS, _MOST_BARS = 200, 15
_GIVEN = ("design", "initial", "front", "schedule", "periods", "scenarios")
"""Options that hold the results of another study."""
_NAMES = ("A", "B")


class _Aligned(Listing):
    """Its numbers are text already, since each row has a unit and a rounding of its own."""

    @property
    def numeric(self) -> list[bool]:
        return [index > 0 for index in range(len(self.headings))]


@router.get("/planning/compare")
def compare(visit: Visit, run: Annotated[list[str] | None, Query()] = None) -> Response:
    if not run or len(run) != 2:
        raise InputError(f"Choose two runs to compare. You chose {len(run or ())}.")
    runs = sorted((visit.client.get(run_id) for run_id in run), key=lambda each: each.submitted_at)
    pair = [files_of(visit, each.id) for each in runs]
    sections = [Section("Key figures", [_figures(pair)]), *_sizes(pair), _differences(pair)]
    return visit.page("planning_compare.html", runs=list(zip(_NAMES, runs, strict=True)), sections=sections)


def options_listing(runs: Sequence[RunFiles]) -> Listing:
    """The options of one run, or those in which two differ, as the request has them."""
    found = []
    for files in runs:
        options = MessageToDict(getattr(files.outcome.study, files.outcome.kind), preserving_proto_field_name=True)
        shown = {name: "from another run" if name in _GIVEN else value for name, value in options.items()}
        found.append(dict(_leaves(shown)))
    rows = _differing(*found) if len(found) > 1 else [[name, value] for name, value in found[0].items()]
    return Listing("", ["Option", *(_NAMES if len(found) > 1 else ["Value"])], rows)


def _figures(pair: Sequence[RunFiles]) -> Listing:
    first, second = ({(each.label, each.unit): each for each in brief_of(files.outcome).figures} for files in pair)
    rows = []
    for label, unit in first | second:
        old, new = (own.get((label, unit), Figure(label, None)) for own in (first, second))
        rows.append([f"{label} ({unit})" if unit else label, old.text, new.text, *_change(old.value, new.value)])
    return _Aligned("", ["Figure", *_NAMES, "B − A", "In %"], rows)


def _change(old: Cell, new: Cell) -> tuple[str, str]:
    if old is None or new is None or isinstance(old, str) or isinstance(new, str):
        return "", ""
    text = cell_text(new - old)
    if not text.strip("0.–"):
        return text, ""
    return "+" * (new > old) + text, f"{100 * (new - old) / abs(old):+,.1f}" if abs(old) > 1e-6 else ""


def _sizes(pair: Sequence[RunFiles]) -> Iterator[Section]:
    """Those that a design chose, or that a study was given."""
    found, units = [], dict[str, str]()
    for outcome in (files.outcome for files in pair):
        design = getattr(getattr(outcome.study, outcome.kind), "design", None) or outcome.message.design
        found.append({".".join(filter(None, (size.member, size.name))): size.size for size in design.sizes})
        units |= {f"{member}.{name}": asset.size_unit for member, name, asset in outcome.inputs.community.assets()}
    first, second = found
    if not first or not second:
        return
    moves = {name: abs(second.get(name, 0) - first.get(name, 0)) for name in first | second}
    names = sorted(moves, key=lambda name: -moves[name])
    labels = {name: f"{name} ({units.get(name, 'kW')})" for name in names}
    rows = [
        [
            labels[name],
            cell_text(first.get(name)),
            cell_text(second.get(name)),
            *_change(first.get(name), second.get(name)),
        ]
        for name in names[:_MOST_ROWS]
    ]
    blocks: list[Block] = []
    if moved := [name for name in names[:_MOST_BARS] if moves[name] > 1e-6]:
        sides = zip(_NAMES, found, (GREY, PALETTE[0]), strict=True)
        traces = [Trace(side, [own.get(name, 0) for name in moved], colour) for side, own, colour in sides]
        blocks.append(bar_chart("Those that differ most", [labels[name] for name in moved], "kW or kWh", traces))
    blocks.append(_Aligned("", ["Size", *_NAMES, "B − A", "In %"], rows))
    yield Section("Sizes", blocks + _rest(len(names)))


def _differences(pair: Sequence[RunFiles]) -> Section:
    first, second = (files.outcome.study.inputs for files in pair)
    blocks: list[Block] = []
    if (options := options_listing(pair)).rows:
        blocks.append(options)
    if rows := _differing(*(dict(_leaves(json.loads(inputs.community_json))) for inputs in (first, second))):
        blocks += [Listing("", ["In the community", *_NAMES], rows[:_MOST_ROWS]), *_rest(len(rows))]
    series = [{name: own.SerializeToString() for name, own in inputs.series.items()} for inputs in (first, second)]
    if names := sorted(name for name in series[0] | series[1] if series[0].get(name) != series[1].get(name)):
        blocks.append(f"These series differ: {', '.join(names[:_MOST_BARS])}{', …' * (len(names) > _MOST_BARS)}")
    return Section("What they were asked", blocks or ["The same options, community and series."])


def _rest(count: int) -> list[Block]:
    return [f"These are the first {_MOST_ROWS} of {count:,}."] if count > _MOST_ROWS else []


def _differing(first: Mapping[str, str], second: Mapping[str, str]) -> list[list[str]]:
    rows = ([name, first.get(name, "–"), second.get(name, "–")] for name in {**first, **second})
    return [row for row in rows if row[1] != row[2]]


def _leaves(content: Any, path: tuple[str, ...] = ()) -> Iterator[tuple[str, str]]:
    if isinstance(content, dict):
        for key, value in content.items():
            yield from _leaves(value, (*path, key))
    else:
        yield ".".join(path), content if isinstance(content, str) else json.dumps(content, ensure_ascii=False)
