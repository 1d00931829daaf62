"""A report as one HTML file, which loads nothing from anywhere."""

import importlib
import importlib.util
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hubloop.community.inputs import Inputs
from hubloop.report.parts import Chart, Figure, Listing, Outcome, Section

if TYPE_CHECKING:
    import jinja2

TEMPLATES = Path(__file__).parent / "templates"


@dataclass(frozen=True)
class Report:
    title: str
    inputs: Inputs
    figures: Sequence[Figure]
    sections: Sequence[Section]
    listings: Sequence[Listing] = ()
    """For the terminal only."""
    notes: Sequence[str] = ()


def notes_of(outcome: Outcome) -> list[str]:
    """Those from loading, then those of the study."""
    return list(dict.fromkeys([*outcome.inputs.notes, *outcome.summary.get("notes", [])]))


def report_of(outcome: Outcome) -> Report:
    brief = brief_of(outcome)
    if importlib.util.find_spec(name := f"hubloop.report.{outcome.kind}") is None:
        return brief
    return replace(brief, sections=importlib.import_module(name).sections(outcome))


def brief_of(outcome: Outcome) -> Report:
    """Without the sections, by the module of the kind's name. A kind without one shows its summary's plain values."""
    title, notes = outcome.kind.capitalize(), notes_of(outcome)
    if importlib.util.find_spec(name := f"hubloop.report.{outcome.kind}") is None:
        plain = [Figure(key, value) for key, value in outcome.summary.items() if isinstance(value, str | int | float)]
        return Report(title, outcome.inputs, plain, [], notes=notes)
    module = importlib.import_module(name)
    listings = module.listings(outcome) if hasattr(module, "listings") else []
    return Report(title, outcome.inputs, module.figures(outcome), [], listings, notes)


def render(report: Report) -> str:
    has_charts = any(isinstance(block, Chart) for section in report.sections for block in section.blocks)
    plotly = plotly_path().read_text("utf-8") if has_charts else ""
    return (
        _own_templates()
        .get_template("report.html")
        .render(report=report, community=report.inputs.community, plotly=plotly)
    )


def render_brief(report: Report) -> str:
    """What the terminal shows, as a piece of HTML without styles or scripts."""
    return _own_templates().get_template("brief.html").render(report=report)


def templates(*folders: Path) -> "jinja2.Environment":
    """Jinja with the reports' templates, whose `blocks.html` shows any block, and with those in `folders`."""
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader([*folders, TEMPLATES]),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    tests: dict[str, Any] = environment.tests
    tests["chart"] = lambda block: isinstance(block, Chart)
    tests["listing"] = lambda block: isinstance(block, Listing)
    return environment


_own_templates = cache(templates)


def plotly_path() -> Path:
    """The plotly.js that the Python package ships. The package itself is slow to import, and not needed."""
    package = importlib.util.find_spec("plotly")
    assert package is not None
    assert package.origin is not None
    return Path(package.origin).parent / "package_data" / "plotly.min.js"
