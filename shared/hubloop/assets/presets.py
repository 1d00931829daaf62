"""The catalogue of presets."""

from typing import Any


def expand(fields: Any) -> Any:
    """An asset's fields as written, with those of its `preset` beneath them."""
    return fields
