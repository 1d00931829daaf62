"""Units as people write them, and conversion between those of one kind."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from hubloop.arrays import Floats


@dataclass(frozen=True)
class Unit:
    """A value in this unit is `value × factor + offset` in `base`, which names the kind: `kW`, `money/kWh`, `1`."""

    base: str
    factor: float = 1.0
    offset: float = 0.0
    currencies: tuple[str, ...] = ()
    """The currencies that the unit can stand for. Empty: any."""


_PREFIXED = {"": 1e-3, "k": 1.0, "m": 1e3, "g": 1e6, "t": 1e9}
_ATOMS: dict[str, tuple[str, float]] = {
    **{
        f"{prefix}w{kind}": ("kW", factor)
        for prefix, factor in _PREFIXED.items()
        for kind in ("", "p", "c", "el", "th")
    },
    **{f"{prefix}wh{kind}": ("kWh", factor) for prefix, factor in _PREFIXED.items() for kind in ("", "el", "th")},
    **{f"{prefix}j": ("kWh", factor / 3600) for prefix, factor in _PREFIXED.items()},
    **{
        f"{mass}{gas}": ("kg", factor)
        for mass, factor in (("g", 1e-3), ("kg", 1.0), ("t", 1e3))
        for gas in ("", "co2", "co2e", "co2eq")
    },
    **dict.fromkeys(("watt", "watts"), ("kW", 1e-3)),
    **dict.fromkeys(("1", "pu", "p.u."), ("1", 1.0)),
    **dict.fromkeys(("kn", "kt", "knots"), ("m/s", 1852 / 3600)),
    **dict.fromkeys(("y", "yr", "year", "years", "a"), ("year", 1.0)),
    **dict.fromkeys(("°", "deg", "degrees"), ("°", 1.0)),
    "%": ("1", 0.01),
    "mm": ("m", 1e-3),
    "cm": ("m", 0.01),
    "m": ("m", 1.0),
    "km": ("m", 1e3),
    "cm2": ("m²", 1e-4),
    "m2": ("m²", 1.0),
    "ha": ("m²", 1e4),
    "km2": ("m²", 1e6),
    "m3": ("m³", 1.0),
    "nm3": ("m³", 1.0),
    "l": ("m³", 1e-3),
    "therm": ("kWh", 29.3071),
    "therms": ("kWh", 29.3071),
    "mmbtu": ("kWh", 293.071),
    "kvar": ("kvar", 1.0),
    "kvarh": ("kvarh", 1.0),
    "kva": ("kVA", 1.0),
    "mva": ("kVA", 1e3),
    "v": ("V", 1.0),
    "kv": ("V", 1e3),
    "s": ("s", 1.0),
    "min": ("s", 60.0),
    "h": ("s", 3600.0),
    "mph": ("m/s", 0.44704),
    "k": ("K", 1.0),
}
_TEMPERATURES = {
    **dict.fromkeys(("°c", "oc", "c", "degc", "celsius"), Unit("°C")),
    **dict.fromkeys(("°f", "f", "degf", "fahrenheit"), Unit("°C", 5 / 9, -160 / 9)),
    **dict.fromkeys(("k", "kelvin"), Unit("°C", 1.0, -273.15)),
}
_DOLLARS = ("USD", "CAD", "AUD", "NZD", "SGD", "MXN")
_CROWNS = ("DKK", "NOK", "SEK", "ISK")
_CODES = "EUR GBP CHF PLN CZK HUF RON BGN JPY CNY INR BRL ZAR TRY KRW UAH RSD HRK CLP ILS KES"
_MONEY: dict[str, tuple[tuple[str, ...], float]] = {
    **{code.lower(): ((code,), 1.0) for code in (*_CODES.split(), *_DOLLARS, *_CROWNS)},
    **dict.fromkeys(("€", "euro", "euros"), (("EUR",), 1.0)),
    **dict.fromkeys(("ct", "c", "¢", "cent", "cents", "snt"), ((), 0.01)),
    **dict.fromkeys(("c€", "ct€", "€ct", "eurocent"), (("EUR",), 0.01)),
    **dict.fromkeys(("p", "pence"), (("GBP",), 0.01)),
    **dict.fromkeys(("øre", "öre", "ore"), (_CROWNS, 0.01)),
    "money": ((), 1.0),
    "£": (("GBP",), 1.0),
    "$": (_DOLLARS, 1.0),
    "kr": (_CROWNS, 1.0),
    "rp": (("CHF",), 0.01),
    "zł": (("PLN",), 1.0),
    "¥": (("JPY", "CNY"), 1.0),
    "k€": (("EUR",), 1e3),
    "keur": (("EUR",), 1e3),
    "m€": (("EUR",), 1e6),
    "meur": (("EUR",), 1e6),
}
_KINDS = {
    "kW": "a power",
    "kWh": "an energy",
    "money": "an amount of money",
    "money/kWh": "a price of energy",
    "money/kW": "a price of power",
    "kg/kWh": "a CO2 factor",
    "kW/m²": "an irradiance",
    "°C": "a temperature",
    "m/s": "a speed",
    "m³": "a volume",
    "1": "a plain ratio",
}


@lru_cache(maxsize=1024)
def parse_unit(text: str, currency: str = "") -> Unit | None:
    """None for what is no unit. `currency` is a label that counts as money, even if it is not a known one."""
    text = re.sub(r"[ .·]?(m|s)\^?[-−]([12])$", r"/\1\2", unicodedata.normalize("NFKC", text)).replace("/s1", "/s")
    plain = re.sub(r"[\s^_·]", "", re.sub(r"\s+per\s+", "/", text))
    if plain.lower() in _TEMPERATURES:
        return _TEMPERATURES[plain.lower()]
    bases, factor, currencies = [], 1.0, tuple[str, ...]()
    for position, word in enumerate(plain.split("/")):
        if position == 0 and currency and word.lower() == currency.lower():
            base, size = "money", 1.0
        elif position == 0 and word.lower() in _MONEY:
            base, (currencies, size) = "money", _MONEY[word.lower()]
        elif word.lower() in _ATOMS and not word.startswith("mW"):  # milliwatts would be read a billion times too high
            base, size = _ATOMS[word.lower()]
        elif position == 0 and "/" in plain and re.fullmatch("[A-Z]{3}", word):
            base, size, currencies = "money", 1.0, (word,)
        else:
            return None
        bases.append(base)
        factor = factor / size if position else size
    return Unit("1" if len(bases) == 2 and bases[0] == bases[1] else "/".join(bases), factor, 0.0, currencies)


def kind_of(unit: Unit) -> str:
    return _KINDS.get(unit.base, f"in {unit.base}")


def foreign_currency(unit: Unit, currency: str) -> str | None:
    """What is wrong when the unit's currency is not the community's."""
    own = _MONEY.get(currency.lower(), ((currency.upper(),), 1.0))[0]
    if currency and unit.currencies and not set(own) & set(unit.currencies):
        return f"is in {unit.currencies[0]}, but the community's currency is {currency}, and hubloop converts none"
    return None


def convert(number: float, written: str, wanted: str, currency: str = "") -> float:
    """A number in the unit `wanted`. Raises ValueError, with the end of a sentence about the number."""
    source, target = parse_unit(written, currency), parse_unit(wanted, currency)
    shown = "a plain number or a percentage" if wanted == "1" else wanted.replace("money", currency or "money")
    if written == wanted:
        return number
    if source is None:
        raise ValueError(f"has the unknown unit '{written}'; this field takes {shown}")
    if target is None or source.base != target.base:
        raise ValueError(f"is {kind_of(source)}, but this field takes {shown}")
    if problem := foreign_currency(source, currency):
        raise ValueError(problem)
    # Rounding keeps 7 % at 0.07 and 100 % within a bound of 1.
    return float(f"{(number * source.factor + source.offset - target.offset) / target.factor:.15g}")


# What adds up over an interval, with the unit of its rate and the factor to that from base units an hour.
_RATES = {
    "kWh": ("kW", 1.0),
    "kWh/m²": ("W/m²", 1e3),
    "kWh/kW": ("1", 1.0),
    "m³": ("m³/h", 1.0),
    "kvarh": ("kvar", 1.0),
}


def is_amount(unit: str) -> bool:
    found = parse_unit(unit)
    return found is not None and found.base in _RATES


def in_own_units(values: Floats, written: str, step_seconds: int, currency: str = "") -> tuple[Floats, str]:
    """Values in the unit that hubloop keeps their kind in, and the name of that. Without a unit, nothing changes."""
    if not written or not (unit := parse_unit(written, currency)):
        return values, written
    values = values * unit.factor + unit.offset
    if unit.base in _RATES:
        name, factor = _RATES[unit.base]
        return values * (factor * 3600 / step_seconds), name
    if unit.base in ("kW/m²", "m³/s"):
        return (values * 1e3, "W/m²") if unit.base == "kW/m²" else (values * 3600, "m³/h")
    is_own = currency and not foreign_currency(unit, currency)
    return values, unit.base.replace("money", currency if is_own else next(iter(unit.currencies), "money"))
