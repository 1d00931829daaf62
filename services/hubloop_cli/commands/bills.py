"""`hubloop bills`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from hubloop.errors import InputError
from hubloop_cli.live_hub import DEFAULT_HUB, Days, LiveHub, Month, Start
from hubloop_cli.options import Json

if TYPE_CHECKING:
    from hubloop.v1 import market_pb2


def command(
    month: Month = None,
    start: Start = None,
    days: Days = None,
    member: Annotated[str | None, typer.Option(metavar="NAME", help="Only this member's statement.")] = None,
    hub: LiveHub = DEFAULT_HUB,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write the statements and the ledger's entries there.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Show or export the members' statements from a running hub."""
    from hubloop.live.bills import entries_table, statements_table
    from hubloop.studies.files import csv_text, json_text
    from hubloop.studies.folder import FORMAT, SUMMARY, check_folder, write_folder
    from hubloop.times import utc_text
    from hubloop.transport.books import open_books
    from hubloop.v1 import market_pb2
    from hubloop_cli.connection import connect
    from hubloop_cli.main import printable
    from hubloop_cli.terminal import print_rows

    if out:
        check_folder(out, "bills")
    with connect(hub) as client:
        books = open_books(client, month, start, days)
        bills = books.statements()
        posted = books.entries([member] if member else []) if out else ()
        # Entries made since the statements were drawn up would not agree with them.
        entries = [entry for entry in posted if entry.number <= bills.last_entry]
    if not bills.statements and not bills.community.lines:
        raise books.nothing_settled()
    if member is not None:
        if not (own := [each for each in bills.statements if each.member == member]):
            raise InputError(f"--member {member}: no member of that name has a bill from {books.days_text}.")
        bills = market_pb2.GetStatementsResponse(statements=own, currency=bills.currency)
    summary = {
        "format": FORMAT,
        "kind": "bills",
        "start": utc_text(books.period.start),
        "end": utc_text(books.period.end),
        "currency": bills.currency,
        "members": {each.member: _plain(each) for each in bills.statements},
    } | ({} if member else {"community": _plain(bills.community)})
    text = json_text(summary)
    if out:
        tables = {"statements.csv": statements_table(bills), "ledger.csv": entries_table(entries)}
        files = {name: csv_text(table, books.timezone) for name, table in tables.items()}
        write_folder(out, "bills", [], files | {SUMMARY: text})
    if as_json:
        print(text, end="")
        return
    print(printable(f"Bills from {books.days_text}, in {bills.currency}\n"))
    if member:
        rows = [[line.item, f"{float(line.energy_kwh):,.3f}", line.amount] for line in bills.statements[0].lines]
        print_rows([["Item", "kWh", "Amount"], *rows, ["Total", "", bills.statements[0].total]], [False, True, True])
    else:
        rows = [[each.member, each.total, _cents(each.alone), str(each.estimated_cycles)] for each in bills.statements]
        headings = ["Member", "Bill", "Alone", "Estimated cycles"]
        print_rows([headings, *rows, ["Total", bills.community.total, "", ""]], [False, True, True, True])
    if out:
        print(f"\nWritten to {out}")


def _cents(amount: str) -> str:
    return f"{float(amount):.2f}" if amount else "–"


def _plain(statement: "market_pb2.Statement") -> dict[str, Any]:
    """Amounts stay decimal strings, so that no reader rounds them."""
    return {
        "bill": statement.total,
        "alone": statement.alone or None,
        "estimated_cycles": statement.estimated_cycles,
        "items": {line.item: {"amount": line.amount, "energy_kwh": line.energy_kwh} for line in statement.lines},
    }
