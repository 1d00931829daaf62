"""Warnings about what is allowed, but more often a slip than meant."""

from collections.abc import Iterator

import numpy as np

from hubloop.assets.sized import Candidate
from hubloop.community.carriers import no_source, sources_of
from hubloop.community.checks import Extremes, unit_misfit
from hubloop.community.faults import Fault
from hubloop.community.fields import SeriesUse
from hubloop.community.inputs import Inputs
from hubloop.community.schema import Community
from hubloop.community.walk import Measured, measured
from hubloop.spelling import nearest
from hubloop.times import local_text, standard_offset

# Roughly how many of a currency buy what one euro does, where that is far from one.
_PER_EURO = {
    **dict.fromkeys(("DKK", "NOK", "SEK", "KR", "CNY", "PLN", "RON", "BRL", "ILS"), 10),
    **dict.fromkeys(("CZK", "ZAR", "MXN", "TRY", "UAH", "THB", "TWD", "PHP"), 40),
    **dict.fromkeys(("JPY", "¥", "INR", "ISK", "RSD", "KES", "RUB", "BDT"), 150),
    **dict.fromkeys(("HUF", "KRW", "CLP", "NGN", "ARS", "PKR", "TZS", "UGX", "COP"), 1500),
    **dict.fromkeys(("IDR", "VND"), 25000),
}
_HIGHEST_PRICE = 5.0
# By unit: the usual range, and what a value outside it often is.
_RANGES = {
    "kg/kWh": (-2.0, 2.0, "is it in g/kWh?"),
    "°C": (-70.0, 150.0, "is it in kelvin, or in tenths?"),
    "W/m²": (0.0, 1600.0, "the sun gives at most about 1,400"),
    "m/s": (0.0, 75.0, "is it in km/h, or in tenths?"),
    "kW": (-5e6, 5e6, "is it in W?"),
}
_RANGES_BY_FIELD = {
    "profile": (0.0, 1.5, "a profile is in kW per kW of size"),
    "cop": (0.2, 15.0, "a COP is heat per unit of input"),
    "cooling_cop": (0.2, 15.0, "a COP is cooling per unit of input"),
    "interest_rate": (0.0, 0.3, "5 percent is 0.05"),
    "self_discharge": (0.0, 0.2, "it is the share lost each hour"),
}


def doubts(inputs: Inputs) -> Iterator[Fault]:
    extremes = Extremes(inputs.series)
    for found in measured(inputs.community):
        if text := _odd_value(found, inputs, extremes):
            yield Fault(found.path, text)
    yield from _odd_structure(inputs.community)
    yield from _odd_axis(inputs)


def _odd_value(found: Measured, inputs: Inputs, extremes: Extremes) -> str | None:
    if not found.measure:
        return None
    unit, use, currency = found.measure.unit, found.value, inputs.community.currency
    numbers, subject = found.numbers, ""
    if isinstance(use, SeriesUse):
        series, subject = inputs.series[use.series], f", from the series '{use.series}',"
        numbers = [value for value, _ in extremes.of(use)]
        if series.unit != "1" and (cause := unit_misfit(series, found.measure, currency)):
            return f"the series '{use.series}' {cause}; its `scale` of {use.scale:g} is taken to convert it"
        if unit == "money/kWh" and numbers:
            # Markets have spikes, so a series is judged by its mean size.
            numbers = [float(np.nanmean(np.abs(series.values * use.scale + use.add)))]
            subject = f", the mean of the series '{use.series}',"
    if unit == "money/kWh":
        most = _HIGHEST_PRICE * _PER_EURO.get(currency.upper(), 1) * (100 if found.path[-1] == "lost_load_price" else 1)
        low, high, hint = -most, most, f"is it per MWh, or in cents? A unit converts it, as in {currency}/MWh"
    elif (bounds := _RANGES_BY_FIELD.get(found.path[-1]) or _RANGES.get(unit)) is not None:
        low, high, hint = bounds
    else:
        return None
    if odd := [number for number in numbers if not low <= number <= high]:
        shown = "" if unit == "1" else f" {unit.replace('money', currency)}"
        return f"{odd[-1]:g}{shown}{subject} is implausible; {hint}"
    return None


def _odd_structure(community: Community) -> Iterator[Fault]:
    sources, drawn = sources_of(community), set()
    for member, name, asset in community.assets():
        path = "members", member, "assets", name
        drawn |= asset.draws()
        lacking = asset.draws() - sources[member]
        # A building needs heat or cooling, and a converter all of its inputs.
        if lacking and (asset.type != "building" or lacking == asset.draws()):
            yield Fault(path, no_source(min(lacking), sources[member]))
        size = getattr(asset, "size", None)
        if (
            isinstance(size, Candidate)
            and not size.tied_to
            and size.max > size.existing
            and not any(getattr(asset, cost, 0) for cost in ("capex", "capex_fixed", "fixed_om"))
        ):
            yield Fault((*path, "size"), "this candidate has no `capex`, so a design builds it for nothing")
    for name, supply in community.supplies.items():
        if supply.sell_price is None and supply.carrier not in drawn:
            close = nearest(supply.carrier, sorted(drawn))
            yield Fault(
                ("supplies", name), f"no asset takes {supply.carrier}" + (f". Did you mean '{close}'?" if close else "")
            )
        if (
            isinstance(supply.buy_price, float)
            and isinstance(supply.sell_price, float)
            and supply.sell_price > supply.buy_price
        ):
            yield Fault(
                ("supplies", name, "sell_price"),
                "this is above `buy_price`, so a store earns by buying and selling in turn",
            )
    if community.step < 24 and abs(24 / community.step - round(24 / community.step)) > 1e-6:
        yield Fault(
            ("step",), f"{community.step:g} hours do not divide a day; for minutes, write {community.step:g}min"
        )
    if community.location and community.timezone != "UTC":
        apart = abs(standard_offset(community.timezone, 2025) / 3600 - community.location.longitude / 15) % 24
        if min(apart, 24 - apart) > 3.5:
            yield Fault(
                ("location",),
                f"this is far from {community.timezone}. West and south are negative; "
                "are latitude and longitude swapped?",
            )


def _odd_axis(inputs: Inputs) -> Iterator[Fault]:
    if not (span := inputs.span()):
        return
    used = {name: inputs.series[name] for name in inputs.series_in_use()}
    shortest = min(used, key=lambda name: used[name].end - used[name].start)
    if span[1] - span[0] < (used[shortest].end - used[shortest].start) / 2:
        since, until = (local_text(at, inputs.community.timezone) for at in span)
        yield Fault((), f"The series overlap only from {since} to {until}, which is less than half of each")
