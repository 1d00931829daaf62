"""Numbers as tables spell them: either decimal mark, thousands marks, accountants' signs, units in the cell."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from hubloop.arrays import Floats
from hubloop.series.units import parse_unit

_NOTHING = re.compile(
    r"[-–—.?*/]*|n[./]?[ade]\.?|nan|nat|null|none|nil|missing|unknown|unavailable|undefined|no data|k\.? ?a\.?|#\D.*",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<sign>[-+]?) ?(?P<money>[$€£¥]?) ?(?P<inner>-?)(?P<digits>\d(?:[\d.,]|[ '’](?=\d{3}))*|[.,]\d+)"
    r"(?P<power>[eE][-+]?\d{1,3})?(?P<after>-?) ?(?P<unit>[^\d\s.,].*)?"
)
_WITH_MARK = {
    mark: re.compile(
        rf"(\d*|[1-9]\d{{0,2}}([{other} '’]\d{{3}})+|[1-9]\d?({re.escape(other)}\d\d)+{re.escape(other)}\d{{3}})"
        rf"({re.escape(mark)}\d*)?"
    )
    for mark, other in (".,", ",.")
}
# Ends a number that its file holds as a number, so that its point is never taken for a thousands mark.
EXACT = "e0"


class CellError(ValueError):
    """A cell that cannot be read, with the end of a sentence about it."""

    def __init__(self, cell: str, cause: str) -> None:
        super().__init__(cause)
        self.cell = cell


@dataclass(frozen=True)
class _Number:
    by_mark: dict[str, float]
    """The value under each decimal mark that the spelling allows."""
    unit: str


def is_missing(cell: str) -> bool:
    return bool(_NOTHING.fullmatch(cell))


def is_number(cell: str) -> bool:
    return _number(cell) is not None


def _number(cell: str) -> _Number | None:
    if not cell.isascii():
        cell = re.sub("[−–]", "-", unicodedata.normalize("NFKC", cell))
    cell = cell.lstrip("='").strip('"')
    if cell.startswith("(") and cell.endswith(")"):
        cell = f"-{cell[1:-1]}"
    if len(cell) > 400 or not (match := _NUMBER.fullmatch(cell)):
        return None
    unit = match["money"] + (match["unit"] or "")
    if unit and (parse_unit(unit) is None or unit in ("h", "a", "A")):
        return None
    sign = "-" if "-" in (match["sign"], match["inner"], match["after"]) else ""
    by_mark = {
        mark: float(sign + re.sub(rf"[^\d{mark}]", "", match["digits"]).replace(",", ".") + (match["power"] or ""))
        for mark in ("." if match["power"] == EXACT else ",." if not match["power"] else _marks_in(match["digits"]))
        if _WITH_MARK[mark].fullmatch(match["digits"])
    }
    return _Number(by_mark, unit) if by_mark and np.isfinite(list(by_mark.values())).all() else None


def _marks_in(digits: str) -> str:
    """Before an exponent, a mark is the decimal one."""
    return "," if "," in digits else "."


def marks_shown(cells: Iterable[str]) -> set[str]:
    """The decimal marks that some cell leaves no doubt about."""
    numbers = (_number(cell) for cell in cells if not cell.endswith(EXACT))
    return {next(iter(number.by_mark)) for number in numbers if number and len(number.by_mark) == 1}


def read_numbers(cells: list[str], mark: str | None, usual_mark: Callable[[str], str | None]) -> tuple[Floats, str]:
    """The values, NaN where there is none, and the unit that the cells carry. Raises CellError.

    `usual_mark` is asked about a cell such as `1,234` when the rest of the column does not settle it.
    """
    if (quick := _plain_numbers(cells, mark)) is not None:
        return quick, ""
    numbers = {cell: _number(cell) for cell in dict.fromkeys(cells) if not is_missing(cell)}
    known = {cell: number for cell, number in numbers.items() if number}
    if wrong := [cell for cell in numbers if cell not in known]:
        raise CellError(wrong[0], "is not a number. Correct it, or empty the cell to make it a gap")
    doubtful = [cell for cell, number in known.items() if len(set(number.by_mark.values())) > 1]
    if doubtful and not mark:
        shown = {next(iter(n.by_mark)) for cell, n in known.items() if len(n.by_mark) == 1 and not cell.endswith(EXACT)}
        if not shown and len(doubtful) >= 30 and sum(cell.isdecimal() and len(cell) == 3 for cell in known) >= 3:
            # A format that dropped the decimals of 987 would now and then drop one of 1,230 too.
            shown = {"." if "," in doubtful[0] else ","}
        mark = shown.pop() if len(shown) == 1 else None if shown else usual_mark(doubtful[0])
        if not mark:
            point, comma = (known[doubtful[0]].by_mark[either] for either in ".,")
            raise CellError(
                doubtful[0], f"is {point:g} with `decimal: point` and {comma:g} with `decimal: comma`. Give one"
            )
    values = {cell: n.by_mark.get(mark or ".", next(iter(n.by_mark.values()))) for cell, n in known.items()}
    unit = _to_one_unit(values, {cell: number.unit for cell, number in known.items() if number.unit})
    return np.array([values.get(cell, np.nan) for cell in cells], dtype=np.float64), unit


def _plain_numbers(cells: list[str], mark: str | None) -> Floats | None:
    """The quick way, for a column of bare numbers with one mark that is certainly the decimal one."""
    text = "\n".join(cells)
    own = "," if "," in text else "."
    if re.search(rf"[^-+\deE\n{own}]", text, re.ASCII) or (mark and mark != own and own in text):
        return None
    certain = rf"[{own}](\d{{0,2}}|\d{{4,}})$|^-?(0|\d{{4,}})[{own}]"
    if not mark and text.count(own) != text.count(EXACT) and not re.search(certain, text, re.MULTILINE):
        return None
    try:
        values = np.array([float(cell or "nan") for cell in text.replace(",", ".").split("\n")])
    except ValueError:
        return None
    return None if np.isinf(values).any() or not cells else values


def _to_one_unit(values: dict[str, float], units: dict[str, str]) -> str:
    """Dashboards write `800 W` above `1.2 kW`."""
    if not units:
        return ""
    commonest = Counter(units.values()).most_common(1)[0][0]
    target = parse_unit(commonest)
    for cell, written in units.items():
        source = parse_unit(written)
        if not source or not target or (source.base, source.currencies) != (target.base, target.currencies):
            raise CellError(cell, f"cannot be converted to {commonest}, which the other cells are in")
        if written != commonest:
            values[cell] = (values[cell] * source.factor + source.offset - target.offset) / target.factor
    return commonest
