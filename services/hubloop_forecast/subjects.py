"""What is to be forecast: a series, with what the community says about it."""

import difflib
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from hubloop.arrays import Floats
from hubloop.assets.asset import Asset
from hubloop.assets.demand import Demand
from hubloop.assets.renewable import Renewable
from hubloop.community.fields import COOLING, HEAT, SeriesUse, Varying, series_uses
from hubloop.community.inputs import Inputs
from hubloop.errors import InputError
from hubloop.series.series import Series
from hubloop_forecast.frame import Signal
from hubloop_forecast.kinds import Kind
from hubloop_forecast.sources import IRRADIANCES, PlantOutput, Source, WeatherQuantity
from hubloop_forecast.weather import measured_weather, scaled


@dataclass(frozen=True)
class Tap:
    """An asset whose power in kW, before any shifting or curtailment, is `scale × series + add`."""

    member: str
    asset: str
    scale: float = 1.0
    add: float = 0.0


@dataclass(frozen=True, eq=False)
class Subject:
    name: str
    kind: Kind = Kind.OTHER
    history: Series | None = None
    unit: str = ""
    source: Source | None = None
    size: float = 1.0
    """The series is this many times its source."""
    declared: Signal | None = None
    """The number or the pattern that the community file gives for it."""
    taps: tuple[Tap, ...] = ()


def no_such_series(name: str, known: Collection[str]) -> InputError:
    near = difflib.get_close_matches(name, known, 3)
    listed = ", ".join(list(known)[:12]) + (", …" if len(known) > 12 else "")
    hint = f"Did you mean {' or '.join(near)}?" if near else f"There are: {listed or 'none'}."
    return InputError(f"There is no series '{name}' to forecast. {hint}")


def given_power(asset: Asset) -> tuple[Varying | None, float]:
    """The field that gives a demand's or a plant's power, and the kW that 1 of it stands for."""
    if isinstance(asset, Renewable):
        return asset.profile, asset.existing
    return asset.power if isinstance(asset, Demand) else None, 1.0


class Subjects:
    """Finds out what a community's series and assets are."""

    def __init__(self, inputs: Inputs) -> None:
        self._inputs = inputs
        community = inputs.community
        self._assets = {
            (member, name): asset
            for member, name, asset in community.assets()
            if isinstance(asset, Renewable) or given_power(asset)[0] is not None
        }
        self._dotted = {f"{member}.{asset}": (member, asset) for member, asset in self._assets}
        self._users: dict[str, list[tuple[tuple[str, str], SeriesUse]]] = {}
        for key, asset in self._assets.items():
            if isinstance(use := given_power(asset)[0], SeriesUse) and use.scale > 0:
                self._users.setdefault(use.series, []).append((key, use))
        self._fields: dict[str, list[tuple[str, ...]]] = {}
        for path, use in series_uses(community):
            self._fields.setdefault(use.series, []).append(path)

    def of_assets(self) -> Iterator[str]:
        """The names under which all demands and renewables are forecast: their series, or else MEMBER.ASSET."""
        yield from self._users
        for (member, name), asset in self._assets.items():
            if isinstance(asset, Renewable) and asset.profile is None:
                yield f"{member}.{name}"

    def named(self, name: str) -> Subject:
        """A series of the community, or an asset as MEMBER.ASSET."""
        dotted = self._dotted
        if name in self._inputs.series:
            return self.of_series(name)
        if name in dotted:
            asset = self._assets[dotted[name]]
            return self.of_asset(name, *dotted[name], per_unit=isinstance(asset, Renewable) and not asset.existing)
        raise no_such_series(name, [*self._inputs.series, *dotted])

    def of_series(self, name: str) -> Subject:
        history = self._inputs.series.get(name)
        subject = Subject(name, history=history, unit=history.unit if history else "")
        if name not in self._users:
            return self._by_other_use(subject)
        taps = tuple(
            Tap(*key, use.scale * size, use.add * size)
            for key, use in self._users[name]
            if (size := given_power(self._assets[key])[1]) > 0
        )
        # A plant that exists says more about its series than a candidate that borrows it.
        key, use = max(self._users[name], key=lambda user: given_power(self._assets[user[0]])[1] > 0)
        kind, source = self._nature(self._assets[key])
        if use.add:
            return replace(subject, taps=taps)
        unit = subject.unit or ("" if use.scale != 1 else "kW/kW" if source else "kW")
        return replace(subject, kind=kind, unit=unit, source=source, size=1 / use.scale, taps=taps)

    def of_asset(self, name: str, member: str, asset_name: str, per_unit: bool) -> Subject:
        if (asset := self._assets.get((member, asset_name))) is None:
            raise InputError(f"Series '{name}': member '{member}' has no demand or renewable plant '{asset_name}'.")
        value, size = given_power(asset)
        factor = 1.0 if per_unit else size
        kind, source = self._nature(asset)
        unit = "kW/kW" if per_unit and source else "kW"
        taps = (Tap(member, asset_name, size if per_unit else 1.0),) if size else ()
        subject = Subject(name, kind, None, unit, source, factor, taps=taps)
        if isinstance(value, SeriesUse):
            return replace(
                subject, history=scaled(self._inputs.series[value.series], value.scale * factor, value.add * factor)
            )
        if value is None:
            modelled = source.from_weather(measured_weather(self._inputs)) if source else None
            return replace(subject, history=scaled(modelled, factor) if modelled else None)

        def declared(start: int, count: int, step: int) -> Floats:
            starts = start + step * np.arange(count, dtype=np.int64)
            return factor * self._inputs.values(value, starts, starts + step)

        return replace(subject, source=None, kind=Kind.LOAD if source else kind, declared=declared)

    def _nature(self, asset: Asset) -> tuple[Kind, Source | None]:
        if isinstance(asset, Renewable):
            source = PlantOutput.of(asset, self._inputs.community)
            return Kind.SOLAR if source.follows_sun else Kind.WIND, source
        return Kind.THERMAL if asset.draws() & {HEAT, COOLING} else Kind.LOAD, None

    def _by_other_use(self, subject: Subject) -> Subject:
        community, name = self._inputs.community, subject.name
        for quantity, use in community.weather:
            if isinstance(use, SeriesUse) and use.series == name and use.scale > 0 and not use.add:
                sunny = quantity in IRRADIANCES
                kind = Kind.SOLAR if sunny else Kind.WIND if quantity == "wind_speed" else Kind.TEMPERATURE
                source = WeatherQuantity(community.location, sunny, quantity, community.weather.wind_height)
                return replace(subject, kind=kind, source=source, size=1 / use.scale)
        feeders, prices = community.forecast.feeders.values(), community.forecast.prices
        if any(feeder.demand == name for feeder in feeders):
            return replace(subject, kind=Kind.LOAD)
        if any(feeder.production == name for feeder in feeders):
            return replace(subject, kind=Kind.PRODUCTION)
        priced = any(path[-1].endswith(("price", "fee")) for path in self._fields.get(name, ()))
        return replace(subject, kind=Kind.PRICE) if priced or (prices and prices.series == name) else subject
