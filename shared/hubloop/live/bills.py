"""The market's statements and entries as tables."""

from collections.abc import Sequence

import numpy as np

from hubloop.results import Column, Table
from hubloop.v1 import market_pb2


def statements_table(bills: market_pb2.GetStatementsResponse) -> Table:
    """A row for each member and item. Amounts are whole cents, and add up to the community's bill."""
    rows = [(statement.member, line) for statement in bills.statements for line in statement.lines]
    return Table(
        [
            Column(("member",), [member for member, _ in rows]),
            Column(("item",), [line.item for _, line in rows]),
            Column(("energy_kwh",), np.array([float(line.energy_kwh) for _, line in rows])),
            Column(("amount",), np.array([float(line.amount) for _, line in rows])),
        ]
    )


def entries_table(entries: Sequence[market_pb2.Entry]) -> Table:
    return Table(
        [
            Column(("number",), np.array([entry.number for entry in entries], dtype=np.float64)),
            Column(("member",), [entry.member for entry in entries]),
            Column(("item",), [entry.item for entry in entries]),
            Column(("energy_kwh",), np.array([float(entry.energy_kwh) for entry in entries])),
            Column(("amount",), np.array([float(entry.amount) for entry in entries])),
            Column(("correction",), np.array([entry.correction for entry in entries], dtype=np.float64)),
        ],
        np.array([entry.cycle for entry in entries], dtype=np.int64),
    )
