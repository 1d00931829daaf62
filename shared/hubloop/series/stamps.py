"""Dates and times as tables spell them.

A column has few *shapes* (a cell with every digit turned into 9). Each shape is matched once, and the digits of all
its cells are then picked out together, so a million stamps cost little more than reading them.
"""

import re
import unicodedata
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from hubloop.arrays import Flags, Floats
from hubloop.series.options import DateOrder
from hubloop.series.vocabulary import ZONE_HOURS, is_weekday, month_number
from hubloop.times import DAY, HOUR

# The years in which a typical one is kept, until it is laid onto a time axis.
TYPICAL_YEAR = 2001
TYPICAL_LEAP_YEAR = 2000

_NINES = str.maketrans("012345678", "9" * 9)
_WORD = r"[^\W\d_]"
_DATES = (
    r"(?P<y>9999)(?:[-/. ]|[.年년] ?)(?P<m>99?)(?:[-/. ]|[.月월] ?)(?P<d>99?)(?!9)[.日일]?",
    r"(?P<y>9999)(?P<m>99)(?P<d>99)",
    r"(?P<a>99?)(?P<mark>[-/. ]) ?(?P<b>99?)(?P=mark) ?(?P<c>9999|99)(?!9)\.?",
    rf"(?P<d>99?)(?:st|nd|rd|th|er)?[-/. ]*(?:de )?(?P<month>{_WORD}{{3,}})[-/., ]*(?:de )?(?P<y>9999|99)(?!9)",
    rf"(?P<month>{_WORD}{{3,}})[-/. ]*(?P<d>99?)(?:st|nd|rd|th)?[-/, ]+(?P<y>9999|99)(?!9)",
    rf"(?P<y>9999)[-/. ](?P<month>{_WORD}{{3,}})[-/. ]+(?P<d>99?)(?!9)",
    r"(?P<a>99?)(?P<mark>[/.])(?P<b>99?)\.?(?= 99?:99)",
    r"(?P<y>9999)[-/](?P<m>99)$",
    rf"(?P<month>{_WORD}{{3,}})[-/. ]+(?P<y>9999)$",
)
# 2A and 2B are the two passes of the repeated hour, which their order tells apart anyway.
_TIME = (
    r"(?P<H>99?)[ab]?(?:[:.h]?(?P<M>99)(?:[:.]?(?P<S>99)(?:[.,](?P<F>9)9*)?)?)?"
    r" ?(?:(?P<half>[ap])\.? ?m\.?|uhr|h|u)?"
)
_ZONE = (
    rf"(?: ?(?:utc|gmt)? ?(?P<sign>[-+])(?P<oh>99?)(?::?(?P<om>99))?(?: ?\([^)]*\)| {_WORD}+)?"
    rf"| ?\(?(?P<zone>{'|'.join(ZONE_HOURS)})\)?)?(?:\[[\w/]+\])?"
)
_UNTIL = (
    r"(?: ?(?:[-–—/~]|to|bis|tot) ?(?:9+[-/.]9+[-/.]9+[t ,]+)?(?P<H2>99?)[ab]?(?:[:.h](?P<M2>99)(?::(?P<S2>99))?)?"
    r" ?(?:(?P<half2>[ap])\.?m\.?|uhr)?(?: ?\(?[a-z]{1,4}\)?|[-+]99:?99)?)?"
)
_LEAD = rf"(?:(?P<weekday>{_WORD}{{2,}})\.?,? )?"
_BETWEEN = r"(?:[t_:]|,? +(?:(?:at|um|klo|kl\.?|-) )?|,)?"
_NO_DASH = _ZONE.replace("[-+]", "[+]")


@dataclass(frozen=True)
class Stamps:
    """The parts of each cell, NaN where it has none."""

    day: Floats
    """Days since 1970-01-01."""
    second: Floats
    """Since midnight. 24:00 is 86400."""
    offset: Floats
    until: Floats
    """The time of day at which a range ends."""
    note: str | None = None
    has_year: bool = True


class DateOrderError(ValueError):
    """The dates can be read in two ways."""


@lru_cache(maxsize=8192)
def _match(shape: str, dash_is_range: bool) -> re.Match[str] | None:
    if "9" not in shape or len(shape) > 100:
        return None
    zone = _NO_DASH if dash_is_range else _ZONE
    for date in _DATES:
        if match := re.fullmatch(f"{_LEAD}{date}(?:{_BETWEEN}{_TIME}{zone}{_UNTIL})?", shape):
            parts = match.groupdict()
            if (not parts["weekday"] or is_weekday(parts["weekday"])) and month_number(parts.get("month", "may")):
                return match
    match = re.fullmatch(_TIME + _NO_DASH + _UNTIL, shape)
    return match if match and re.search(r"9[ab]?[:h]9|[ap]\.? ?m|uhr|^99? ?[-–] ?99?$|9\.99 ?-", shape) else None


def _tidy(text: str) -> str:
    text = text if text.isascii() else unicodedata.normalize("NFKC", text).replace("−", "-")
    if "  " in text or "'" in text or '"' in text:
        text = re.sub(" +", " ", re.sub("=?[\"']", "", text))
    return text.lower()


def kind_of(cell: str) -> str:
    """`stamp`, `date` or `time`; `digits`, `epoch` or `serial` for a number that can be a date; or nothing."""
    if re.fullmatch(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])(\d\d){0,3}", cell):
        return "digits"
    if re.fullmatch(r"([6-9]\d{8}|[12]\d{9})((\d{3}){0,3}|\.\d+(e0)?)", cell):
        return "epoch"
    if re.fullmatch(r"[2-6]\d{4}([.,]\d+(e0)?)?", cell):
        return "serial"
    if re.fullmatch(r"\d*[.,]?\d*|\d{1,3}( \d{3})+", cell) or not (
        match := _match(_tidy(cell).translate(_NINES), False)
    ):
        return ""
    return "time" if "weekday" not in match.groupdict() else "stamp" if match["H"] else "date"


def read_counts(cells: list[str], kind: str) -> Stamps:
    """Seconds (or a thousandth, and so on) since 1970, or a spreadsheet's days since 1900."""
    pattern = re.compile(r"\d{9,19}(\.\d+(e0)?)?" if kind == "epoch" else r"\d{5}([.,]\d+(e0)?)?")
    counts = np.array([float(cell.replace(",", ".")) if pattern.fullmatch(cell) else np.nan for cell in cells])
    nothing = np.full(len(cells), np.nan)
    if kind == "epoch":
        for _ in range(3):
            counts = np.where(counts > 1e11, counts / 1000, counts)
        day, second = np.divmod(np.round(counts), DAY)
        return Stamps(day, second, np.zeros(len(cells)), nothing)
    seconds = (counts - 25569) * DAY
    # A day's fraction is often cut to four or five places, which is up to five seconds off.
    minutes = np.round(seconds / 60) * 60
    day, second = np.divmod(np.round(seconds) if (np.abs(seconds - minutes) > 5).any() else minutes, DAY)
    return Stamps(day, second, nothing, nothing)


def read_stamps(cells: list[str], order: DateOrder | None = None) -> Stamps:
    """Raises DateOrderError."""
    text = _tidy("\n".join(cells))
    parts = _parts(text, dash_is_range=False)
    offsets = parts["oh"] * HOUR + np.nan_to_num(parts["om"]) * 60
    # `00:00-00:15` is a range and `00:00-07:00` an offset: a zone has two offsets at most, and no odd ones.
    behind = np.unique(offsets[parts["sign"] < 0])
    if (
        len(behind) > 2
        or (behind % 1800).any()
        or (behind > 12 * HOUR).any()
        or (len(behind) and np.ptp(behind) > HOUR)
    ):
        parts = _parts(text, dash_is_range=True)
        offsets = parts["oh"] * HOUR + np.nan_to_num(parts["om"]) * 60
    second = _seconds(parts["H"], parts["M"], parts["S"], parts["half"]) + (parts["F"] >= 5)
    until = _seconds(parts["H2"], parts["M2"], parts["S2"], parts["half2"])
    day = days_of(_full_year(parts["y"]), parts["m"], np.where(np.isnan(parts["d"]), 1, parts["d"]))
    stamps = Stamps(day, second, np.where(np.isnan(offsets), parts["zone"], offsets * parts["sign"]), until)
    if (open_order := np.isfinite(parts["a"])).any():
        stamps = _ordered(stamps, parts, open_order, order, cells[int(open_order.argmax())])
    stamps.day[np.isfinite(parts["H"]) & np.isnan(second)] = np.nan
    return stamps


class _Parts(dict[str, Floats]):
    """A part that no cell has takes no memory."""

    size = 0

    def __missing__(self, name: str) -> Floats:
        return np.broadcast_to(np.nan, self.size)


def _parts(text: str, dash_is_range: bool) -> _Parts:
    letters = np.frombuffer(f"\n{text}".encode("ascii", "replace"), dtype=np.uint8)
    starts = np.flatnonzero(letters == ord("\n")) + 1
    shapes: dict[str, int] = {}
    shape_of = np.array([shapes.setdefault(shape, len(shapes)) for shape in text.translate(_NINES).split("\n")])
    groups = np.split(np.argsort(shape_of, kind="stable"), np.cumsum(np.bincount(shape_of))[:-1])
    parts = _Parts()
    parts.size = len(starts)
    for shape, rows in zip(shapes, groups, strict=True):
        match = _match(shape, dash_is_range)
        for name, found in match.groupdict().items() if match else ():
            if not match or not found:
                continue
            if name not in parts:
                parts[name] = np.full(len(starts), np.nan)
            if found[0] != "9":
                parts[name][rows] = _meaning(name, found)
                continue
            number, firsts = np.zeros(len(rows)), starts[rows]
            for position in range(*match.span(name)):
                number = number * 10 + (letters[firsts + position] - ord("0"))
            parts[name][rows] = number
    if "month" in parts:
        parts["m"] = np.fmax(parts["m"], parts["month"])
    return parts


def _meaning(name: str, word: str) -> float:
    if name == "month":
        return month_number(word)
    if name == "zone":
        return ZONE_HOURS[word] * HOUR
    return {"-": -1, "+": 1, "a": 0, "p": 12, ".": 2}.get(word, 0)


def _seconds(hour: Floats, minute: Floats, second: Floats, half: Floats) -> Floats:
    hour = np.where(np.isnan(half) | (hour > 12), hour, hour % 12 + half)
    found = hour * HOUR + np.nan_to_num(minute) * 60 + np.nan_to_num(second)
    return np.where((hour > 25) | (minute > 59) | (second > 60), np.nan, found)


def _full_year(year: Floats) -> Floats:
    return np.where(year < 70, year + 2000, np.where(year < 100, year + 1900, year))


def days_of(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since 1970-01-01, and NaN for a date that does not exist."""
    valid = (year >= 1800) & (year <= 2300) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(valid, (year - 1970) * 12 + month - 1, 0).astype(np.int64)
    first, following = (found.astype("M8[M]").astype("M8[D]").astype(np.int64) for found in (months, months + 1))
    return np.where(valid & (day <= following - first), first + day - 1, np.nan)


def _ordered(stamps: Stamps, parts: _Parts, rows: Flags, order: DateOrder | None, example: str) -> Stamps:
    """Settles dates such as 03/04/2024: by which order gives real dates, then by which gives consecutive days."""
    a, b, c = parts["a"], parts["b"], parts["c"]
    if np.isnan(c).all() and np.isnan(stamps.day).all():
        c = np.full(len(a), float(TYPICAL_LEAP_YEAR if (a * b == 58).any() else TYPICAL_YEAR))
        stamps = replace(stamps, has_year=False)
    ways = {
        "dmy": days_of(_full_year(c), b, a),
        "mdy": days_of(_full_year(c), a, b),
        "ymd": days_of(_full_year(a), b, c),
    }
    ways = {name: np.where(rows, days, stamps.day) for name, days in ways.items()}
    if order:
        return replace(stamps, day=ways[order])
    faults = {name: int(np.isnan(days).sum()) for name, days in ways.items()}
    fitting = [name for name in ways if faults[name] == min(faults.values())]
    if fitting[0] == "dmy" and (parts["mark"][rows] == _meaning("mark", ".")).all():
        fitting = ["dmy"]
    if all(np.array_equal(ways[name], ways[fitting[0]], equal_nan=True) for name in fitting):
        return replace(stamps, day=ways[fitting[0]])
    days = {name: np.unique(ways[name][np.isfinite(ways[name])]) for name in fitting}
    best, second = sorted(fitting, key=lambda name: float(np.ptp(days[name])))[:2]
    # Twelve bare dates may as well be the firsts of twelve months.
    has_evidence = len(days[best]) > 12 or (
        len(days[best]) > 1 and rows.sum() > 2 * len(days[best]) and (stamps.second > 0).any()
    )
    first = {name: np.datetime64(int(ways[name][rows & np.isfinite(ways[name])][0]), "D") for name in (best, second)}
    if has_evidence and np.median(np.diff(days[best])) == 1 and np.ptp(days[second]) > 5 * np.ptp(days[best]):
        note = f"The dates were read as `date_order: {best}`, the only order in which the days follow each other."
        return replace(stamps, day=ways[best], note=note)
    raise DateOrderError(
        f"the order of day and month is ambiguous throughout: '{example}' is {first[best]} with "
        f"`date_order: {best}` and {first[second]} with `date_order: {second}`. Give one"
    )
