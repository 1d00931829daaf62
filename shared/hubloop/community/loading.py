"""From a community file to all that a run needs."""

import re
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

from hubloop.assets.notes import asset_notes
from hubloop.community.carriers import carrier_faults
from hubloop.community.checks import faults_of, replacements
from hubloop.community.document import Entries, parse
from hubloop.community.faults import Fault, FaultsError, refusal, sentences
from hubloop.community.gathering import WEATHER, Gathering
from hubloop.community.inputs import Inputs
from hubloop.community.pandapower_file import read_network
from hubloop.community.paths import Locate, relative_to
from hubloop.community.plausibility import doubts
from hubloop.community.schema import FORMAT, Community
from hubloop.community.sources import FileOptions, SeriesSource
from hubloop.community.templates import expand
from hubloop.community.validation import validated
from hubloop.community.variants import futures_of, variant
from hubloop.community.walk import measured
from hubloop.community.weather import Weather
from hubloop.errors import InputError
from hubloop.formats import refuse_newer
from hubloop.series.text import WESTERN, decode, read_bytes
from hubloop.spelling import nearest
from hubloop.times import day_span, zone_name

MAX_BYTES = 2**27
_MOST_WARNINGS = 50


def load(
    path: Path | str,
    cover: tuple[int, int] | None = None,
    *,
    days: tuple[str, int] | None = None,
    locate: Locate | None = None,
) -> Inputs:
    """Reads a community file and its series. Raises InputError with all their faults.

    `cover` is the span of instants that the run asks for, if any, and `days` the same as an ISO date and a count of
    local days. A typical year is laid there when no other series sets a time axis. Every file that the community
    names is found by `locate`, or else from its own folder.
    """
    path = Path(path)
    locate = locate or partial(relative_to, path.parent)
    document, notes = _document(path)
    if (faults := expand(document)) and any(len(fault.path) < 2 for fault in faults):
        raise refusal(faults, str(path), document)
    left_out = [fault.path for fault in faults]
    content = {key: value for key, value in document.items() if value is not None or key in ("name", "timezone")}
    content["timezone"] = zone = _zone(content, faults)
    if days and 1 < (day := date.fromisoformat(days[0])).year < 9900:
        cover = day_span(day, zone, min(days[1], 36_500))
    gathering = Gathering(locate, zone, str(content.get("currency", "EUR")), faults)
    names = _read_series(content.pop("series", {}), gathering)
    names += _read_weather(content, gathering, notes)
    try:
        notes += read_network(content, locate)
    except InputError as error:
        raise refusal([*faults, Fault(("network", "file"), str(error))], str(path), document) from None
    community, invalid = validated(Community, content)
    faults += [fault for fault in invalid if not any(path[:-1] == fault.path for path in left_out)]
    if not left_out and (community or (community := _sound_part(content, invalid))):
        fields = measured(community)
        series = gathering.series(fields, list(replacements(community, fields)), cover)
        inputs = Inputs(community, series)
        found = [*faults_of(inputs, set(names) - series.keys()), *(() if invalid else carrier_faults(community))]
        faults += [fault for fault in found if not _may_follow(fault, faults)]
    if community and not faults:
        faults += _variant_faults(inputs, gathering)
    if any(fault.path == ("timezone",) for fault in faults):
        # On the wrong clock, sound files seem to have gaps and repeats.
        faults = [fault for fault in faults if not re.search("no value for|has the value", fault.text)]
    if faults or not community:
        raise refusal(faults, str(path), document)
    warnings = [f"Warning: {warning}" for warning in sentences(doubts(inputs), path.name, document)]
    if len(warnings) > _MOST_WARNINGS:
        warnings[_MOST_WARNINGS:] = [f"There are {len(warnings) - _MOST_WARNINGS:,} more warnings."]
    return Inputs(community, inputs.series, (*warnings, *notes, *gathering.notes, *asset_notes(community)))


def _document(path: Path) -> tuple[Entries, list[str]]:
    text, code_page = decode(read_bytes(path, MAX_BYTES), str(path))
    if code_page not in (None, WESTERN):
        line = next((number for number, line in enumerate(text.split("\n"), 1) if not line.isascii()), 1)
        raise InputError(
            f"{path}, line {line}: the text is in a code page that cannot be told for sure. Save the file as UTF-8."
        )
    document = parse(text, str(path))
    if (version := str(document.get("format", "")).removesuffix(".0")).isdecimal() and len(version) < 9:
        document["format"] = int(version)
        refuse_newer(path, int(version), FORMAT)
    return document, [
        f"{path.name} is not UTF-8, and was read as {code_page}. If names look wrong, save it as UTF-8."
    ] * bool(code_page)


def _zone(content: dict[str, Any], faults: list[Fault]) -> str:
    """UTC stands in for a wrong one, so that the rest can be checked."""
    try:
        if content.get("timezone") is None:
            raise ValueError("this is required. Give an IANA name such as Europe/Berlin")
        return zone_name(str(content["timezone"]))
    except ValueError as error:
        if "timezone" in content or not nearest("timezone", content):
            faults.append(Fault(("timezone",), str(error)))
        return "UTC"


def _read_series(section: Any, gathering: Gathering) -> list[str]:
    if not isinstance(section, dict):
        gathering.faults.append(Fault(("series",), "this must be a mapping of names to series"))
        return []
    sources = {}
    for name, written in section.items():
        source, faults = validated(SeriesSource, written, ("series", name))
        if name.startswith(WEATHER):
            faults.append(Fault(("series", name), f"names that start with '{WEATHER}' are kept for the weather file"))
        gathering.faults += faults
        if source and not faults:
            sources[name] = source
    gathering.read(sources)
    return list(section)


def _read_weather(content: dict[str, Any], gathering: Gathering, notes: list[str]) -> list[str]:
    """Puts the names of a weather file's series into `weather`, and its site into a missing `location`."""
    written = content.get("weather")
    if not isinstance(written, dict) or "file" not in written:
        return []
    given = {key: value for key, value in written.items() if key in Weather.model_fields}
    source, faults = validated(FileOptions, {key: written[key] for key in written if key not in given}, ("weather",))
    gathering.faults += faults
    names = gathering.read_weather(source, set(given)) if source else {}
    content["weather"] = {key: {"series": name} for key, name in names.items()} | given
    sites = (gathering.readings[name][1].location for name in names.values() if name in gathering.readings)
    if "location" not in content and (site := next(filter(None, sites), None)):
        content["location"] = {"latitude": site[0], "longitude": site[1]}
        notes.append(f"The location is the weather file's: latitude {site[0]:g}, longitude {site[1]:g}.")
    return list(names.values())


def _variant_faults(inputs: Inputs, gathering: Gathering) -> list[Fault]:
    faults: list[Fault] = []
    for name in inputs.community.variants:
        try:
            gathering.settle_units(measured(variant(inputs, name).community))
        except FaultsError as error:
            faults += error.faults
        except InputError as error:
            faults.append(Fault(("variants", name), str(error).removeprefix(f"variants.{name}.")))
    try:
        for future in futures_of(inputs):
            gathering.settle_units(measured(future.community))
    except FaultsError as error:
        faults += error.faults
    except InputError as error:
        faults.append(Fault(("pathway",), str(error).removeprefix("pathway.")))
    return faults


def _sound_part(content: dict[str, Any], invalid: list[Fault]) -> Community | None:
    """The community without its faulty parts, in which further faults can be sought."""
    content = {"name": "", **content, "format": FORMAT}
    for section in ("members", "supplies", "links"):
        if isinstance(content.get(section), dict):
            content[section] = dict(content[section])
    for path in (fault.path for fault in invalid if fault.path):
        entries = content.get(path[0])
        if path[0] == "members" and len(path) > 1 and isinstance(entries, dict):
            member = entries[path[1]] if isinstance(entries[path[1]], dict) else {}
            assets = member.get("assets") if isinstance(member.get("assets"), dict) else {}
            dropped = path[3] if len(path) > 3 and path[2] == "assets" else None
            entries[path[1]] = {"assets": {name: asset for name, asset in (assets or {}).items() if name != dropped}}
        elif path[0] in ("supplies", "links") and len(path) > 1 and isinstance(entries, dict):
            entries.pop(path[1], None)
        elif path[0] == "name":
            content["name"] = ""
        elif path[0] != "format":
            content.pop(path[0], None)
    return validated(Community, content)[0]


def _may_follow(fault: Fault, earlier: list[Fault]) -> bool:
    """Whether a fault may only be there because a faulty part was left out."""
    for other in earlier[:200]:
        part = other.path[0] if other.path else ""
        if (
            part not in ("members", "series", "name")
            and part
            and (nearest(part, Community.model_fields) or part) in fault.text
        ):
            return True
        if (
            len(other.path) > 3
            and other.path[2] == "assets"
            and f"'{other.path[3]}'" in fault.text
            and "series" not in fault.text
        ):
            return True
        if part != "series" and nearest(part, ["series"]) and "no series" in fault.text:
            return True
    return False
