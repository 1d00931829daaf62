"""`hubloop feedback`."""

from hubloop_cli.live_hub import DEFAULT_HUB, Days, LiveHub, Month, Start
from hubloop_cli.options import Json


def command(
    month: Month = None, start: Start = None, days: Days = None, hub: LiveHub = DEFAULT_HUB, as_json: Json = False
) -> None:
    """Show how a running hub's plans and reality have differed, with what keeps going wrong."""
    from hubloop.studies.files import json_text
    from hubloop.studies.folder import FORMAT
    from hubloop.transport.books import open_books, plain_feedback
    from hubloop_cli.connection import connect
    from hubloop_cli.main import printable
    from hubloop_cli.terminal import print_rows

    with connect(hub) as client:
        books = open_books(client, month, start, days)
        seen = books.feedback()
    if not seen.cycles:
        raise books.nothing_settled()
    if as_json:
        print(json_text({"format": FORMAT, "kind": "feedback", **plain_feedback(seen)}), end="")
        return
    print(f"Feedback from {books.days_text}\n")
    deviation = f"{seen.cost_deviation_percent:+.1f}" if seen.HasField("cost_deviation_percent") else "–"
    figures = [
        ("Cycles", f"{seen.cycles:,}"),
        ("Not converged", f"{seen.unconverged_cycles:,}"),
        ("Rounds a cycle", f"{seen.rounds_mean:.1f}"),
        ("Limit violations", f"{seen.limit_violations:,}"),
        ("Mismatch to the bid (kWh)", f"{seen.mismatch_kwh:,.1f}"),
        ("Cost of imbalance", f"{seen.imbalance_cost:,.2f}"),
        ("Cost of electricity", f"{seen.electricity_cost:,.2f}"),
        ("Against the plan (%)", deviation),
    ]
    print_rows(figures, [False, True])
    print()
    rows = [(m.member, f"{m.mismatch_kwh:,.1f}", f"{m.bias_kwh:+,.1f}", str(m.absent_cycles)) for m in seen.members]
    print_rows([("Member", "Off its plan (kWh)", "Bias (kWh)", "Absent cycles"), *rows], [False, True, True, True])
    print("\nFindings" if seen.findings else "\nNo findings.")
    for finding in seen.findings:
        print(printable(f"  {finding.name}, for the {finding.concerns}: {finding.message}"))
