"""What a member asks for while the loop runs, and how that changes a cycle's inputs."""

import math
from collections.abc import Mapping
from typing import TypeVar

from hubloop.assets.appliance import Appliance
from hubloop.assets.asset import Asset
from hubloop.assets.building import Building
from hubloop.assets.ev import Ev
from hubloop.assets.stays import Stay
from hubloop.assets.thermal import Thermal
from hubloop.community.preferences import Weights
from hubloop.community.schema import Member
from hubloop.errors import InputError
from hubloop.spelling import offer
from hubloop.times import DAY, utc_text
from hubloop.v1 import microhub_pb2

_Kind = TypeVar("_Kind", bound=Asset)
_AHEAD_SECONDS = 7 * DAY
_TEMPERATURES = ("min_temperature", "max_temperature", "setpoint")


def check(preferences: microhub_pb2.Preferences, member: Member, now: int, timezone: str) -> None:
    """Raises InputError, which names the preference."""

    def asset_of(field: str, name: str, kind: type[_Kind], word: str) -> _Kind:
        known = {key: asset for key, asset in member.assets.items() if isinstance(asset, kind)}
        if name not in known:
            raise InputError(f"{field}: this member has no {word} '{name}'.{offer(name, known)}")
        if sum(one.asset == name for one in getattr(preferences, field)) > 1:
            raise InputError(f"{field}: '{name}' is given twice.")
        return known[name]

    def check_time(field: str, at: int) -> None:
        if not now < at <= now + _AHEAD_SECONDS:
            raise InputError(f"{field}: this must lie within the week after {utc_text(now)}, in seconds since 1970.")

    for car in preferences.cars:
        most = asset_of("cars", car.asset, Ev, "car").max_soc
        check_time(f"cars.{car.asset}.departure", car.departure)
        if not 0 <= car.departure_soc <= most:
            raise InputError(
                f"cars.{car.asset}.departure_soc: {car.departure_soc:g} is not a share from 0 to {most:g}."
            )
    for wish in preferences.comfort:
        _check_comfort(wish, asset_of("comfort", wish.asset, Thermal, "building, tank or refrigerator"), now)
    for run in preferences.deadlines:
        appliance = asset_of("deadlines", run.asset, Appliance, "appliance")
        check_time(f"deadlines.{run.asset}.latest", run.latest)
        if not any(earliest < run.latest for earliest, _ in appliance.windows(now, run.latest, timezone)):
            raise InputError(f"deadlines.{run.asset}.latest: no run of this appliance may start before then.")
    if preferences.opt_out_until:
        check_time("opt_out_until", preferences.opt_out_until)
    weights = preferences.weights.cost, preferences.weights.comfort, preferences.weights.co2
    if preferences.HasField("weights") and not (min(weights) >= 0 and 0 < sum(weights) < math.inf):
        raise InputError("weights: none may be negative, and at least one must be above 0.")


def _check_comfort(wish: microhub_pb2.ComfortPreference, asset: Thermal, now: int) -> None:
    place, given = f"comfort.{wish.asset}", _given(wish)
    for field, value in given.items():
        if not -90 <= value <= 150:
            raise InputError(f"{place}.{field}: {value:g} is no temperature in °C.")
    if "setpoint" in given and not isinstance(asset, Building):
        raise InputError(f"{place}.setpoint: only a building has one.")
    if wish.until and wish.until <= now:
        raise InputError(f"{place}.until: that time has passed.")
    if (lowest := given.get("min_temperature", -math.inf)) > (highest := given.get("max_temperature", math.inf)):
        raise InputError(f"{place}: `min_temperature` ({lowest:g}) is above `max_temperature` ({highest:g}).")


def _given(wish: microhub_pb2.ComfortPreference) -> dict[str, float]:
    return {field: getattr(wish, field) for field in _TEMPERATURES if wish.HasField(field)}  # type: ignore[arg-type]


def current(preferences: microhub_pb2.Preferences, now: int) -> microhub_pb2.Preferences:
    """Without those that have run out."""
    return microhub_pb2.Preferences(
        cars=[car for car in preferences.cars if car.departure > now],
        comfort=[wish for wish in preferences.comfort if not wish.until or wish.until > now],
        deadlines=[run for run in preferences.deadlines if run.latest > now],
        opt_out_until=preferences.opt_out_until if preferences.opt_out_until > now else 0,
        weights=preferences.weights if preferences.HasField("weights") else None,
    )


def weights_of(preferences: microhub_pb2.Preferences, member: Member) -> Weights:
    given = preferences.weights
    return (
        Weights(cost=given.cost, comfort=given.comfort, co2=given.co2)
        if preferences.HasField("weights")
        else member.weights
    )


def temperatures_of(preferences: microhub_pb2.Preferences) -> Mapping[str, tuple[dict[str, float], int]]:
    """By asset: the fields that are given, and until when."""
    return {wish.asset: (_given(wish), wish.until) for wish in preferences.comfort}


def retimed(car: Ev, wish: microhub_pb2.CarPreference, plugged_in: bool, now: int, timezone: str) -> Ev:
    """The car with its timetable in full stamps, in which the last stay that begins before the departure ends there.

    If the car is plugged in, that is the stay under way, however long it then lasts.
    """
    visits = [one for one in car.visits(now, wish.departure + DAY, timezone) if one.depart > now]
    before = [one for one in visits if one.arrive < wish.departure]
    if not before and not plugged_in:
        return car
    usual = before[-1] if before else car.stays[0]
    target = wish.departure_soc if wish.HasField("departure_soc") else usual.departure_soc
    stays = [(now if plugged_in else before[-1].arrive, wish.departure, usual.arrival_soc, target)]
    others = [one for one in visits if one.arrive >= wish.departure] + ([] if plugged_in else before[:-1])
    stays += [(one.arrive, one.depart, one.arrival_soc, one.departure_soc) for one in others]
    written = (
        Stay(arrive=utc_text(arrive), depart=utc_text(depart), arrival_soc=arrival, departure_soc=departure)
        for arrive, depart, arrival, departure in stays
    )
    return car.model_copy(update={"stays": tuple(written)})
