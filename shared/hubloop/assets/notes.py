"""What a user should know about a community's assets, though it is no fault."""

from hubloop.assets.presets import COST_FIELDS, catalogue
from hubloop.assets.weather_driven import WeatherDriven
from hubloop.community.schema import Community
from hubloop.series.units import Unit, foreign_currency


def asset_notes(community: Community) -> list[str]:
    """For a community as it is written, before its weather is resolved. Assets with the same note share it."""
    places: dict[str, list[str]] = {}
    for member, name, asset in community.assets():
        notes = list(asset.weather_notes(community)) if isinstance(asset, WeatherDriven) else []
        preset = catalogue()[asset.preset] if asset.preset else None
        if preset and foreign_currency(Unit("money", currencies=(preset.currency,)), community.currency):
            given = {field: preset.fields[field] for field in COST_FIELDS if field in preset.fields}
            if kept := [f"`{field}`" for field, cost in given.items() if getattr(asset, field) == cost]:
                notes.append(
                    f"the preset gives {', '.join(kept)} in {preset.currency} of {preset.price_year}, which is read as "
                    f"{community.currency} without conversion; write your own beside `preset`"
                )
        for note in notes:
            places.setdefault(note, []).append(f"{member}.{name}")
    return [
        f"{', '.join(names[:3])}{f' and {len(names) - 3} more' if len(names) > 3 else ''}: {note}."
        for note, names in places.items()
    ]
