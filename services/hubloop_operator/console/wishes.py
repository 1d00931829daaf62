"""My hub's forms. Each changes one of a member's preferences, and leaves the others."""

import math
import re
from datetime import datetime
from urllib.parse import urlencode

from fastapi import APIRouter, Response

from hubloop.errors import InputError
from hubloop.times import DAY, day_span, instant, local
from hubloop.transport.failures import NotFoundError
from hubloop.transport.topics import LIVE
from hubloop.v1 import live_pb2, microhub_pb2, microhub_pb2_grpc
from hubloop_operator.console.my_hub import my_hub, own_wishes
from hubloop_operator.console.visit import Visit, redirect

router = APIRouter()

_AHEAD_SECONDS = 7 * DAY
_TEMPERATURES = {"min_temperature": "lowest", "max_temperature": "highest", "setpoint": "preferred"}


@router.post("/my-hub")
def _wish(visit: Visit) -> Response:
    if not (live := visit.live):
        raise NotFoundError("This hub runs no live loop.")
    member, anchor = str(visit.form.get("member", "")), re.sub(r"[^a-z0-9-]", "", visit.text("anchor"))
    microhub = visit.stub(microhub_pb2_grpc.MicrohubServiceStub)
    wishes = visit.call(
        microhub.GetPreferences, microhub_pb2.GetPreferencesRequest(loop=LIVE, member=member)
    ).preferences
    try:
        _change(wishes, visit, live)
        visit.call(
            microhub.SetPreferences, microhub_pb2.SetPreferencesRequest(loop=LIVE, member=member, preferences=wishes)
        )
    except InputError as error:
        # The micro-hub names the field first, which the form's place on the page says better.
        reason = re.sub(r"^(cars|comfort|deadlines)\S*: ", "", str(error))
        return my_hub(visit, member, refused=(anchor, reason[:1].upper() + reason[1:]))
    query = {"saved": anchor} | ({} if member == visit.user.member else {"member": member})
    return redirect(f"/my-hub?{urlencode(query)}#{anchor}")


def _change(wishes: microhub_pb2.Preferences, visit: Visit, live: live_pb2.GetLiveResponse) -> None:
    kind, asset, undo = visit.text("kind"), str(visit.form.get("asset", "")), bool(visit.text("undo"))
    if kind == "opt-out":
        # To the end of a cycle, so that the last one is covered too.
        wishes.opt_out_until = 0 if undo else (live.now // live.cycle_seconds + 1) * live.cycle_seconds + DAY
        return
    if kind not in ("car", "comfort", "deadline"):
        raise InputError("This is none of the page's forms.")
    own = own_wishes(wishes, kind)
    for index in reversed([index for index, wish in enumerate(own) if wish.asset == asset]):
        del own[index]
    if undo:
        return
    if kind == "car":
        if not 0 <= (percent := _number(visit, "percent", "The charge")) <= 100:
            raise InputError("The charge must be between 0 and 100%.")
        own.add(asset=asset, departure=_moment(visit, "departure", "The departure", live), departure_soc=percent / 100)
    elif kind == "deadline":
        own.add(asset=asset, latest=_moment(visit, "latest", "The deadline", live))
    else:
        own.append(_comfort(asset, visit, live))


def _comfort(asset: str, visit: Visit, live: live_pb2.GetLiveResponse) -> microhub_pb2.ComfortPreference:
    given = {
        field: _number(visit, field, f"The {word} temperature")
        for field, word in _TEMPERATURES.items()
        if field != "setpoint" or visit.text(field)
    }
    lowest, highest = given["min_temperature"], given["max_temperature"]
    if lowest > highest:
        raise InputError(f"The lowest temperature, {lowest:g} °C, is above the highest, {highest:g} °C.")
    if not lowest <= given.get("setpoint", lowest) <= highest:
        raise InputError(f"The preferred temperature must be between {lowest:g} and {highest:g} °C.")
    midnight = day_span(local(live.now, live.timezone).date(), live.timezone)[1]
    wish = microhub_pb2.ComfortPreference(asset=asset, until=midnight if visit.text("today_only") else 0)
    for field, value in given.items():
        setattr(wish, field, value)
    return wish


def _number(visit: Visit, field: str, what: str) -> float:
    try:
        if math.isfinite(number := float(visit.text(field).replace(",", "."))):
            return number
    except ValueError:
        pass
    raise InputError(f"{what} must be a number.")


def _moment(visit: Visit, field: str, what: str, live: live_pb2.GetLiveResponse) -> int:
    try:
        at = instant(datetime.fromisoformat(visit.text(field)), live.timezone)
    except (ValueError, OverflowError):
        raise InputError(f"{what} needs a date and a time.") from None
    if at <= live.now:
        raise InputError(f"{what} has passed. It is {local(live.now, live.timezone):%a %d %b, %H:%M} now.")
    if at > live.now - live.cycle_seconds + _AHEAD_SECONDS:
        raise InputError(f"{what} must be within the next week.")
    return at
