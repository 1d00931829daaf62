"""The catalogue of presets, which `presets.yaml` holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from pathlib import Path
from typing import Any

import yaml

COST_FIELDS = ("capex", "fixed_om", "variable_om")


@dataclass(frozen=True)
class Preset:
    description: str
    fields: Mapping[str, Any]
    """As they would be written for an asset."""
    currency: str
    price_year: int
    sources: tuple[str, ...]
    """Citations. The costs are from the first."""
    basis: str
    """The rows of the source, and any sum done on them."""


@cache
def catalogue() -> Mapping[str, Preset]:
    text = Path(__file__).with_suffix(".yaml").read_text("utf-8")
    content = yaml.load(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    return {
        name: Preset(**entry | {"sources": tuple(content["sources"][key] for key in entry["sources"])})
        for name, entry in content["presets"].items()
    }


def preset_named(name: object) -> Preset:
    """Raises ValueError, with the nearest names."""
    if isinstance(name, str) and name in catalogue():
        return catalogue()[name]
    word = str(name).lower()
    close = [known for known in catalogue() if word in known] or get_close_matches(word, catalogue(), n=1)
    hint = f"did you mean {' or '.join(map(repr, close))}?" if 0 < len(close) < 9 else "`hubloop presets` lists them"
    raise ValueError(f"there is no preset '{name}'; {hint}")


def expand(fields: Any) -> Any:
    """An asset's fields as written, with those of its `preset` beneath them."""
    if not isinstance(fields, dict) or fields.get("preset") is None:
        return fields
    defaults = dict(preset_named(fields["preset"]).fields)
    if fields.get("type", defaults["type"]) != defaults["type"]:
        raise ValueError(f"the preset '{fields['preset']}' is of type {defaults['type']}, not {fields['type']}")
    if "power" in fields:
        defaults.pop("c_rate", None)
    return defaults | fields
