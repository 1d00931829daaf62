"""`hubloop presets`."""

import json
import textwrap
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

import typer

from hubloop.errors import InputError
from hubloop_cli.terminal import print_rows

if TYPE_CHECKING:
    from hubloop.assets.presets import Preset


def command(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="Show this one's fields and sources.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the entries as JSON.")] = False,
) -> None:
    """List the technologies that `preset: NAME` describes, with their default costs."""
    from hubloop.assets.presets import catalogue, preset_named

    try:
        presets = catalogue() if name is None else {name: preset_named(name)}
    except ValueError as error:
        raise InputError(f"{error}") from None
    if as_json:
        print(json.dumps({key: asdict(preset) for key, preset in presets.items()}, indent=2, ensure_ascii=False))
    elif name is not None:
        _print_entry(name, presets[name])
    else:
        rows = [
            (key, f"{entry.fields['capex']:,g}", _unit(entry), f"{entry.fields['lifetime']:g}", entry.description)
            for key, entry in presets.items()
        ]
        print_rows([("Preset", "Capex", "", "Years", ""), *rows], right=(False, True, False, True, False))
        print("\n`hubloop presets NAME` shows an entry's fields and sources.")


def _unit(preset: "Preset") -> str:
    kind = preset.fields["type"]
    size = "kWh" if kind in ("battery", "storage") else "kW in" if kind in ("converter", "electrolyser") else "kW"
    return f"{preset.currency} ({preset.price_year})/{'m³' if preset.fields.get('carrier') == 'water' else size}"


def _print_entry(name: str, preset: "Preset") -> None:
    print(f"{name}: {preset.description}\n")
    print_rows([(f"{field}:", json.dumps(value).replace('"', "")) for field, value in preset.fields.items()])
    print(f"\nCapex is in {_unit(preset)}.")
    for line in (f"Basis: {preset.basis}.", *(f"Source: {source}" for source in preset.sources)):
        print(textwrap.fill(line, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False))
