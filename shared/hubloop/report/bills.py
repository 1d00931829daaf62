"""The members' bills, as a chart and a table, for a simulation and for a running hub."""

from collections.abc import Mapping
from dataclasses import dataclass

from hubloop.report.charts import Trace, bar_chart
from hubloop.report.colours import GREY, PALETTE
from hubloop.report.parts import Block, Cell, Listing, cell_text

_MOST_CHARTED = 40
_OTHER = "Fuel and heat"
_GROUPS = {
    "bought": "Grid",
    "sold": "Grid",
    "shared_in": "Shared",
    "shared_out": "Shared",
    "sharing_fee": "Shared",
    "imbalance": "Imbalance",
    "peak": "Peak",
    "flexibility": "Flexibility",
}


class InCents(Listing):
    @property
    def texts(self) -> list[list[str]]:
        return [[cell_text(cell, 2) for cell in row] for row in self.rows]


@dataclass(frozen=True)
class Bill:
    items: Mapping[str, float]
    alone: float | None

    @property
    def total(self) -> float:
        return sum(self.items.values())

    def of(self, group: str) -> float:
        return sum(amount for item, amount in self.items.items() if _GROUPS.get(item, _OTHER) == group)


def bill_blocks(opening: str, bills: Mapping[str, Bill], currency: str) -> list[Block]:
    blocks: list[Block] = [
        f"{opening} 'Alone' is what a member would have paid on the same terms by itself, with its own bid and its "
        "own imbalance. 'Flexibility' pays those who moved for the others."
    ]
    if 1 < len(bills) <= _MOST_CHARTED:
        traces = [Trace("In the community", [bill.total for bill in bills.values()], PALETTE[0])]
        if len(alone := [bill.alone for bill in bills.values() if bill.alone is not None]) == len(bills):
            traces.append(Trace("Alone", alone, GREY))
        blocks.append(bar_chart("Each member's bill", list(bills), currency, traces))
    used = {_GROUPS.get(item, _OTHER) for bill in bills.values() for item in bill.items}
    groups = [group for group in dict.fromkeys([*_GROUPS.values(), _OTHER]) if group in used]
    rows: list[list[Cell]] = [[name, bill.total, bill.alone, *map(bill.of, groups)] for name, bill in bills.items()]
    return [*blocks, InCents(f"Statements, in {currency}", ["Member", "Bill", "Alone", *groups], rows)]
