"""Day-ahead prices from the ENTSO-E Transparency Platform (document type A44).

Times are UTC. Point n of a period is the price of the interval that starts n − 1 steps after the period's start. With
curve type A03 a point that repeats the one before is left out. Germany and Austria have a second auction, marked as
sequence 2, which is not the coupled day-ahead market.
"""

import re
from datetime import UTC, datetime
from xml.etree.ElementTree import Element, ParseError

import numpy as np
from defusedxml.ElementTree import fromstring

from hubloop.series.series import Series
from hubloop.times import DAY
from hubloop_forecast.providers.web import Access, ProviderError, get

_NO_DATA = "No matching data"
_LONGEST_PERIOD = 400 * DAY


def default_access() -> Access:
    return Access.from_environment("ENTSOE", "https://web-api.tp.entsoe.eu", timeout_seconds=60)


def fetch(access: Access, zone: str, currency: str, now: int) -> list[Series]:
    """The prices per kWh from a week ago to as far as they are published. Where two overlap, the later counts."""
    if not access.key:
        raise ProviderError("needs a security token in HUBLOOP_ENTSOE_KEY", DAY)
    start, end = (datetime.fromtimestamp(now + days * DAY, UTC).strftime("%Y%m%d0000") for days in (-7, 3))
    query = {"documentType": "A44", "in_Domain": zone, "out_Domain": zone, "contract_MarketAgreement.type": "A01"}
    body = get(access, "/api", query | {"periodStart": start, "periodEnd": end, "securityToken": access.key}, _reason)
    try:
        periods = [period for series in fromstring(body).findall("{*}TimeSeries") for period in _read(series, currency)]
    except (ParseError, ValueError, IndexError):
        raise ProviderError("sent an answer that is no price document") from None
    if not periods:
        raise ProviderError(f"has no prices for {zone} ({access.without_key(_reason(body)) or _NO_DATA})")
    # Where the market publishes two resolutions of one auction, the finer counts.
    return sorted(periods, key=lambda period: -period.step_seconds)


def _read(series: Element, currency: str) -> list[Series]:
    if series.findtext("{*}classificationSequence_AttributeInstanceComponent.position", "1") != "1":
        return []
    unit = f"{series.findtext('{*}currency_Unit.name')}/{series.findtext('{*}price_Measure_Unit.name')}"
    if unit.upper() != f"{currency.upper()}/MWH":
        raise ProviderError(f"gives prices in {unit[:20]}, but the community's currency is {currency}", DAY)
    return [_period(period, series.findtext("{*}curveType") == "A03") for period in series.findall("{*}Period")]


def _period(period: Element, held: bool) -> Series:
    start, end = (
        int(datetime.fromisoformat(period.findtext(f"{{*}}timeInterval/{{*}}{side}", "")).timestamp())
        for side in ("start", "end")
    )
    resolution = re.fullmatch(r"PT([1-9]\d*)([MH])", period.findtext("{*}resolution", ""))
    if not resolution or not 0 < end - start <= _LONGEST_PERIOD:
        raise ValueError
    step = int(resolution[1]) * (60 if resolution[2] == "M" else 3600)
    values = np.full((end - start) // step, np.nan)
    points = period.findall("{*}Point")
    for position, price in sorted(
        (int(p.findtext("{*}position", "")), p.findtext("{*}price.amount", "")) for p in points
    ):
        if not 1 <= position <= len(values):
            raise ValueError
        values[position - 1 : None if held else position] = float(price) / 1000
    return Series(start, step, values)


def _reason(body: bytes) -> str:
    try:
        return str(fromstring(body).findtext(".//{*}Reason/{*}text", ""))
    except (ParseError, ValueError):
        return ""
