"""What the pages call types of asset and a bill's items."""

_TYPES = {
    "": "Supply",
    "pv": "Solar",
    "ev": "Cars",
    "bus": "Buses",
    "ferry": "Ferries",
    "battery": "Batteries",
    "chp": "Heat and power units",
    "dump": "Dumped",
    **{name: name.replace("_", " ").capitalize() for name in ("demand", "wind", "storage", "solar_thermal")},
}
_ITEMS = {
    "shared_in": "From neighbours",
    "shared_out": "To neighbours",
    "bought": "From the grid",
    "sold": "To the grid",
    "imbalance": "Off the day's plan",
    "peak": "Share of the month's peak",
    "flexibility": "Moving for the community",
}


def type_words(asset_type: str) -> str:
    """For all assets of a type."""
    return _TYPES.get(asset_type) or f"{asset_type.replace('_', ' ').capitalize()}s"


def item_words(item: str) -> str:
    kind, _, name = item.partition(":")
    if name:
        return f"Link {name}" if kind == "link" else f"{name.capitalize()} {kind}"
    return _ITEMS.get(item) or item.replace("_", " ").capitalize()
