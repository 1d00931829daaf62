"""The unit of a column, from its heading, a column of units, or the text above the table."""

import re

from hubloop.series import vocabulary
from hubloop.series.table import Table
from hubloop.series.units import parse_unit
from hubloop.spelling import plain

# Without brackets, only these are taken for a unit: `m`, `a` or `t` in a name mean other things.
_PLAIN_KINDS = ("kW", "kWh", "money/kWh", "kg/kWh", "kW/m²", "kWh/m²", "m³", "kvarh", "kvar", "kWh/kW", "m/s")


def _is_unit(text: str, bracketed: bool) -> bool:
    if not (unit := parse_unit(text)) or text.isdecimal():
        return False
    if bracketed:
        return unit.base not in ("s", "year", "m", "kg") and text not in ("c", "f", "k", "p")
    # kWp sizes a plant, and a lone j is no joule.
    is_other = "/" not in text and text.lower().endswith(("p", "c", "j")) and text not in ("MJ", "GJ", "°C")
    return (
        unit.base in _PLAIN_KINDS or "°" in text or text == "%" or ("/" in text and unit.base == "1")
    ) and not is_other


def unit_in(heading: str) -> str:
    """From `Price [€/MWh]`, `Import T1 kWh`, `price_eur_per_mwh` and the like."""
    heading = re.sub(
        r"(?i)(kilo|mega)watts?([- ]hours?)?",
        lambda m: f"{'k' if m[1][0] in 'kK' else 'M'}W{'h' if m[2] else ''}",
        heading,
    )
    for inner in reversed(re.findall(r"[\[(]([^\[\]()]*)[\])]", heading)):
        for text in (inner.strip().removeprefix("in "), inner.partition(",")[0].strip()):
            if _is_unit(text, bracketed=True):
                return str(text)
    text = re.sub(
        r"(?i)[ _]+(per|pro)[ _]+| ?/ ?", "/", re.sub(r"(?<=[a-z]{2})(?=[A-Z]{3}|[KM]W|Wh)(?<!k)", " ", heading)
    )
    tokens = [token for token in re.split(r"[\s_,;:\[\]()-]+", text) if token]
    for index in reversed(range(len(tokens))):
        token, before = tokens[index], tokens[index - 1] if index else ""
        if (
            (unit := parse_unit(f"{before}/{token}"))
            and unit.base in ("money/kWh", "kg/kWh", "kW/m²")
            and len(before + token) > 2
        ):
            return f"{before}/{token}"
        # `Roof 5 kW` names a plant, and `Price kWh` or `CO2 per kWh` are no energies.
        if (
            re.fullmatch(r"[\d.]+", before)
            and index == len(tokens) - 1
            and (found := parse_unit(token))
            and found.base == "kW"
        ):
            continue
        if vocabulary.words(heading) & vocabulary.PRICE and "/" not in token:
            continue
        for candidate in (token, token.partition("/")[2] if not re.search("(?i)co2|pri|cost|preis", heading) else ""):
            if _is_unit(candidate, bracketed=False):
                return candidate
    return ""


def stated_unit(table: Table, column: int) -> tuple[str, list[str]]:
    """The unit, and all the units that a column of them holds if it has several."""
    if unit := unit_in(table.headings[column]):
        return unit, []
    for other, heading in enumerate(table.headings if len(table.headings) < 200 else ()):
        said = vocabulary.words(heading)
        holds_units = said & (vocabulary.UNIT | {"type"}) or re.match(r"(?i)[kM]Wh?\n", table.columns[other])
        if other != column and holds_units and _belongs(table, other, column):
            cells = dict.fromkeys(table.cells(other))
            units = [unit for cell in cells if (unit := cell if _is_unit(cell, True) else unit_in(cell))]
            if distinct := list({parse_unit(unit): unit for unit in units}.values()):
                return distinct[0], distinct if len(distinct) > 1 else []
    name = re.escape(table.title(column))
    found = re.search(rf'(?i)(?<!\w){name}"?(?:\.units?)?(?::| in| =) +"?([^\s",]+(?: / \w+)?)', table.about)
    for text in (found[1] if found else "", *(stated(table.about, word) for word in sorted(vocabulary.UNIT))):
        if _is_unit(text := text.strip("[]()"), bracketed=True):
            return text, []
    return "", []


def _belongs(table: Table, units: int, column: int) -> bool:
    """A column of units speaks for the nearest column of numbers, the one on its left first."""
    near = (other for distance in range(1, 6) for other in (units - distance, units + distance))
    numeric = (other for other in near if 0 <= other < len(table.headings) and table.holds_numbers(other))
    # A meter's number is the same in every row.
    numeric = (other for other in numeric if other == column or not re.match(r"(\d{6,})\n\1\b", table.columns[other]))
    ignored = vocabulary.LABEL | vocabulary.TIME | {"serial"}
    return next((other for other in numeric if not vocabulary.words(table.headings[other]) & ignored), None) == column


def stated(about: str, key: str) -> str:
    """What the text above a table gives for a key: after a colon, in the next cell, or in the cell below."""
    rows = [[cell.strip("# ") for cell in line.split("\t")] for line in about.split("\n")[:2000] if line]
    pattern = re.compile(rf"(?:[^:]*\.)?{key}(?: \([^)]*\))? ?(?:[:=] ?(.*))?")
    for index, row in enumerate(rows):
        for column, cell in enumerate(row):
            if key[:3] in cell.lower() and (match := pattern.fullmatch(plain(cell[:200]))):
                if match[1]:
                    return re.split("[:=]", cell, maxsplit=1)[1].strip()
                below = rows[index + 1] if index + 1 < len(rows) else []
                if len(row) > 2 and len(below) > column:
                    return below[column]
                return row[column + 1] if column + 1 < len(row) else ""
    return ""
